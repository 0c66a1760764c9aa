"""Months that are stored together are as they would be one by one."""

import duckdb
import polars as pl

from creditflow.tasks.ingest import backlog
from tests.books import make_workspace, run_of
from tests.commands import cli
from tests.extracts import shown
from tests.small_bank import extracts


def test_files_of_several_layouts_give_the_same_records_and_log(tmp_path, monkeypatch):
    def loaded(name):
        folder = make_workspace(tmp_path / name)
        for place, rows in enumerate(extracts()[:8]):
            rows = rows.drop("watch_flag") if place in (2, 3) else rows
            (rows.vstack(rows[:1]) if place == 5 else rows).write_csv(folder / f"inbox/{place}.csv")
        extracts()[6][:9].write_csv(folder / "inbox/again.csv")
        book = run_of(folder).book
        with book.session() as connection:
            log = connection.execute(
                "select file, month, load_months.rows, added from loads join load_months using "
                "(load_id) order by load_id"
            ).fetchall()
        return shown(folder), book.totals, log

    together = loaded("together")
    monkeypatch.setattr(backlog, "_MOST_ROWS", 1)
    assert loaded("apart") == together
    assert [added for *_, added in together[2]] == [*map(len, extracts()[:8]), 0]


def test_a_column_that_joins_midway_and_parts_of_a_cent_give_the_same_months(tmp_path, monkeypatch):
    def loaded(name):
        folder = make_workspace(tmp_path / name)
        for place, rows in enumerate(extracts()[:6]):
            rows = rows if place < 3 else rows.with_columns(rating=pl.lit("AB"[place // 5]))
            extra = [0, 0.005, 0, 0.0149, 1e15 / 3, 0][place]
            amounts = pl.int_range(pl.len()) / 4 + extra
            rows.with_columns(exposure=amounts).write_csv(folder / f"inbox/{place}.csv")
        assert cli("ingest", "-w", folder).code == 0
        with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
            return [
                connection.sql(f"from {x} order by all").fetchall() for x in ("months", "spells")
            ]

    together = loaded("together")
    monkeypatch.setattr(backlog, "_MOST_ROWS", 1)
    assert loaded("apart") == together
    assert len(together[0]) == 6
