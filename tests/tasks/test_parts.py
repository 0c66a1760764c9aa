"""A book gives the same tables whole as in shards, pieces and ranges of keys."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from creditflow.flows.graph import GRAPH
from creditflow.tasks import ordered, tallies
from creditflow.tasks.close.stages import disclosure_quality, ecl_rollforward
from creditflow.tasks.ecl.stages import ecl, ecl_movement
from creditflow.tasks.lgd.stages import ccf, lgd
from creditflow.tasks.migration.stages import migration_counts
from creditflow.tasks.pd_model import reading
from creditflow.tasks.pd_model.stages import pd_model, pd_model_fit
from creditflow.tasks.projection.stages import roll_counts
from creditflow.tasks.reading import table
from creditflow.tasks.scorecard.stages import scorecard
from creditflow.tasks.static_pool.stages import pool_counts
from creditflow.tasks.warehouse import book, upkeep
from creditflow.tasks.warehouse.room import place_in_room
from tests.books import run_of, tables_of, through_the_graph
from tests.small_bank import quick_bank

# The amounts overlap, so each is spread over what the one before it left.
OVERLAYS = """operation_id,obligor_id,segment,stage,factor,amount,reason,expires
,,Cards,,1.2,,a,2099-01
,,Cards,,,90000,b,2099-01
,,Cards,,,-20000,c,2099-01
,N7,,,,5000,d,2099-01
,N8,,2,,,e,2099-01
nobody,,,,,10,f,2099-01
"""
COUNTS = pool_counts, migration_counts, roll_counts
STAGES = *COUNTS, pd_model_fit, pd_model, lgd, ccf, ecl, ecl_movement, ecl_rollforward


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """An obligor's operations lie far apart, and some change hands."""
    folder = tmp_path_factory.mktemp("parts")
    rows = pl.concat(quick_bank(folder, 2500, 4, backtest_years=0, drivers=["debt_service_share"]))
    settings = (folder / "creditflow.toml").read_text("utf-8")
    settings = settings.replace("[analyses]\n", "[analyses]\nmacro = false\ncurves = false\n")
    files = '[ecl]\noverlays = "overlays.csv"\nfloors = "floors.csv"\n'
    (folder / "creditflow.toml").write_text(settings.replace("[ecl]\n", files), "utf-8")
    number = pl.col("operation_id").cast(pl.Int64)
    shared = (number % 3 == 0) | ((number % 7 == 0) & (pl.col("month") >= "2022-01"))
    rows.with_columns(
        obligor_id=pl.when(shared).then(pl.format("N{}", number % 200)).otherwise("obligor_id"),
        segment=pl.when(pl.col("segment") == "Cards").then("segment").otherwise(pl.lit("Loans")),
    ).write_parquet(folder / "inbox/book.parquet")
    (folder / "overlays.csv").write_text(OVERLAYS)
    (folder / "floors.csv").write_text("segment,days_past_due,share\n,31,0.3\n")
    return folder


def results(bank, folder):
    run = run_of(shutil.copytree(bank, folder))
    return run, [*map(GRAPH.evaluated(run), (*STAGES, disclosure_quality))]


def test_the_split_changes_no_table_and_no_finding(bank, tmp_path, monkeypatch):
    run, whole = results(bank, tmp_path / "whole")
    monkeypatch.setattr(book, "SPELLS_A_SHARD", run.book.contents.spells // 2)
    monkeypatch.setattr(book, "OPERATIONS_A_PIECE", run.book.totals[-1].operations // 2 + 1)
    monkeypatch.setattr(upkeep, "KEYS_AT_A_TIME", 1500)
    monkeypatch.setattr(table, "ROWS_A_SHARE", 1000)
    monkeypatch.setattr(ordered, "_ROWS_AT_ONCE", 700)
    monkeypatch.setattr(tallies, "ROWS_IN_CACHE", 300)
    other, split = results(bank, tmp_path / "split")
    assert other.book.totals == run.book.totals
    assert not (other.book.is_one_piece or other.book.is_one_shard)
    assert [x.notes for x in split] == [x.notes for x in whole]
    first, second = tables_of(*whole), tables_of(*split)
    assert first.keys() == second.keys() >= {"ecl_adjustments", "ecl_movers", "ccf_counts"}
    assert first["ecl_overlays"]["effect"][1:4].to_list() == pytest.approx([90000, -20000, 5000])
    for name in first:
        assert_frame_equal(first[name], second[name], rel_tol=1e-10, abs_tol=1e-7)
    assert not list(other.workspace.glob(".creditflow/scratch/*.parquet"))


def test_a_large_book_fits_its_drivers_and_scorecard_on_samples(bank, tmp_path, monkeypatch):
    run = run_of(shutil.copytree(bank, tmp_path / "bank"))
    monkeypatch.setattr(reading, "_USUAL", 500)
    monkeypatch.setattr(reading, "_MOST", 800)
    monkeypatch.setattr(table, "ROWS_A_SHARE", 1300)
    bands = through_the_graph(pd_model_fit, run).opened()["pd_model_drivers"]
    assert 500 < bands["operations"].sum() < 1500
    pds = through_the_graph(pd_model, run).opened()["operation_pds"]
    applied = pl.read_csv(bank / "applications.csv", schema_overrides={"operation_id": pl.String})
    rows = bands.filter(pl.col("value").is_null())
    known = pds.join(applied, "operation_id").drop_nulls("debt_service_share")
    band = rows["above"].drop_nulls().search_sorted(known["debt_service_share"])
    # Those outside the sample have the score of their band too.
    assert known["driver_score"].equals((rows["log_odds"].gather(band) * 4).round() / 4)
    assert known["driver_score"].n_unique() > 1
    fitted = through_the_graph(scorecard, run)
    assert "one application in 2" in fitted.notes[-1].text.en
    assert 1100 < fitted.opened()["scorecard_population"][:, 1].sum() < 1400


@pytest.mark.parametrize("room", [True, False])
def test_each_shard_is_read_once_if_the_disk_has_room(bank, tmp_path, monkeypatch, room):
    run, made = run_of(shutil.copytree(bank, tmp_path / "bank")), []
    monkeypatch.setattr(book, "SPELLS_A_SHARD", -(-run.book.contents.spells // 2))
    scratch = run.workspace / ".creditflow/scratch"
    if not room:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.touch()

    def read(shard, key):
        def make():
            made.append(key)
            return pl.DataFrame({key: [shard.part.number]})

        return shard.remembered(("name", key), make).to_dicts()

    for key in "aab":
        assert list(run.book.each("operation", read, key)) == [[{key: 0}], [{key: 1}]]
    assert "".join(made) == ("aabb" if room else "aaaabb")
    run.book.memory.clear()
    assert not (room and list(scratch.iterdir()))


@pytest.mark.parametrize("threads", [1, 5])
def test_stages_side_by_side_hold_at_most_two_parts(bank, tmp_path, monkeypatch, threads):
    whole = run_of(shutil.copytree(bank, tmp_path / "bank")).book
    monkeypatch.setattr(book, "SPELLS_A_SHARD", whole.contents.spells // 2)
    monkeypatch.setattr(book, "OPERATIONS_A_PIECE", whole.totals[-1].operations // 2)
    whole = replace(whole, engine=whole.engine.model_copy(update={"threads": threads}))
    held, seen = [], []

    def work(part):
        held.append(part)
        seen.append(len(held))
        found = part.query("sql/ratings/segments.sql")[:, 1].sum()
        held.pop()
        return found

    def stage(by, large):
        with place_in_room(whole.engine) if large else nullcontext():
            return sum(opened.each(by, work))

    with book.kept_open(whole) as opened, ThreadPoolExecutor(6) as pool:
        totals = set(pool.map(stage, ["id", "operation", "obligor"] * 2, [True] * 2 + [False] * 4))
    assert totals == {work(whole)}
    assert max(seen) == min(threads, 2)
