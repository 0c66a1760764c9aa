"""Spells and monthly totals equal a plain loop, in whatever order the months arrive."""

import random
from collections import Counter

import duckdb
import polars as pl
import pytest

from creditflow.schemas.months import month_name
from creditflow.tasks.ingest import backlog
from creditflow.tasks.warehouse import upkeep
from tests.books import make_workspace
from tests.commands import cli

FIRST = 2020 * 12
KEPT = ("obligor_id", "segment", "state", "arrears_class", "rating", "model")


def random_months(rng, count=9, change=0.15):
    months = {FIRST + i: {} for i in range(count) if count > 12 or i != rng.randrange(12)}
    for operation in range(25):
        row = {"obligor_id": "a", "segment": "x", "days_past_due": 0, "rating": "A", "model": None}
        for rows in months.values():
            for key, values in (
                ("obligor_id", "abc"),
                ("segment", "xy"),
                ("days_past_due", [0, 30, 31, 61, 91, 200]),
                ("rating", ["A", "B", None]),
                ("model", ["m", None]),
            ):
                row = row | ({key: rng.choice(values)} if rng.random() < change else {})
            if rng.random() > change:
                settled = rng.random() < change
                rows[str(operation)] = row | {"state": "settled" if settled else None}
    return months


def by_loop(months):
    spells, open_spells, totals, before, previous = [], {}, [], None, None
    for month, rows in sorted(months.items()):
        now = {}
        for operation, row in rows.items():
            if not row["state"]:
                days = row["days_past_due"]
                state = "default" if days > 90 else "watch" if days > 30 else "performing"
                now[operation] = row | {
                    "state": state,
                    "arrears_class": sum(days > b for b in (30, 60, 90, 120)),
                }
                facts = [*(now[operation][key] for key in KEPT), min(-(-days // 30), 4)]
                spell = open_spells.get(operation)
                if not spell or spell[1:-2] != facts or spell[-1] != month - 1:
                    spell = open_spells[operation] = [operation, *facts, month, month]
                    spells.append(spell)
                spell[-1] = month
        moves = [None] * 5
        if before is not None:
            both = [(before[key], now[key]) for key in now.keys() & before.keys()]
            moves = [
                len(now.keys() - before.keys()),
                len(before.keys() - now.keys()),
                len(before.keys() - rows.keys()),
                sum(a["state"] == "default" != b["state"] for a, b in both),
                sum(
                    b["days_past_due"] - a["days_past_due"] > 31 * (month - previous)
                    for a, b in both
                ),
            ]
        totals.append(
            (month, len(now), sum(row["state"] == "watch" for row in now.values()), *moves)
        )
        before, previous = now, month
    return Counter((*spell[:-3], *spell[-2:]) for spell in spells), totals


def write(folder, name, months):
    rows = [
        {"operation_id": operation, "month": month_name(month)} | row
        for month, held in months.items()
        for operation, row in held.items()
    ]
    pl.DataFrame(rows, infer_schema_length=None).write_csv(folder / name)
    return folder / name


def stored(folder):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        spells = Counter(connection.sql("from spells").fetchall())
        totals = "month, operations, watch, entries, exits, vanished, cures, jumps"
        rows = connection.sql(f"select {totals} from months order by month").fetchall()
        return (spells, rows), connection.sql("select digest from months order by month").fetchall()


@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_deliveries_and_restatements_gives_the_same_warehouse(tmp_path, seed):
    rng = random.Random(seed)
    months, wrong = random_months(rng), random_months(rng)
    at_once, piecemeal = make_workspace(tmp_path / "a"), make_workspace(tmp_path / "b")
    assert cli("ingest", write(tmp_path, "all.csv", months), "-w", at_once).code == 0

    restated = rng.choice(sorted(months.keys() & wrong.keys()))
    for month in sorted(months) if seed == 0 else rng.sample(sorted(months), len(months)):
        rows = {month: (wrong if month == restated else months)[month]}
        assert cli("ingest", write(tmp_path, "one.csv", rows), "-w", piecemeal).code == 0
    assert stored(piecemeal)[1] != stored(at_once)[1]
    cli(
        "ingest",
        "--replace",
        write(tmp_path, "one.csv", {restated: months[restated]}),
        "-w",
        piecemeal,
    )

    assert stored(at_once)[0] == by_loop(months)
    assert stored(piecemeal) == stored(at_once)


@pytest.mark.parametrize("seed", range(4))
def test_months_taken_as_they_are_stored_give_the_same_warehouse(tmp_path, monkeypatch, seed):
    """Two loads of several files each. A column arrives midway, and a month may come late."""
    rng = random.Random(seed)
    months = random_months(rng)
    for rows in list(months.values())[: 2 + seed]:
        for row in rows.values():
            row["model"] = None
    at_once, streamed = make_workspace(tmp_path / "a"), make_workspace(tmp_path / "b")
    assert cli("ingest", write(tmp_path, "all.csv", months), "-w", at_once).code == 0

    monkeypatch.setattr(backlog, "_MOST_ROWS", 1)
    monkeypatch.setattr(upkeep, "_SPELLS_AT_A_TIME", 10)
    order = sorted(months)
    order.insert(6, order.pop(6 - seed))
    for place, month in enumerate(order):
        write(streamed / "inbox", f"{place}.csv", {month: months[month]})
        if place in (2, len(order) - 1):
            assert cli("ingest", "-w", streamed).code == 0
    assert stored(streamed)[0] == by_loop(months)
    assert stored(streamed) == stored(at_once)


@pytest.mark.parametrize("change", [0.002, 0.1])
def test_more_months_than_an_integer_has_bits(tmp_path, change):
    months = random_months(random.Random(0), 130, change)
    make_workspace(tmp_path)
    assert cli("ingest", write(tmp_path, "all.csv", months), "-w", tmp_path).code == 0
    assert stored(tmp_path)[0] == by_loop(months)
