"""Books of 96 months with a known truth, written straight into a warehouse as spells."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from creditflow.schemas.months import month_number
from creditflow.schemas.settings import Settings
from creditflow.tasks.runtime.handover import Run
from creditflow.tasks.warehouse.book import Book
from creditflow.tasks.warehouse.connection import create_warehouse
from creditflow.tasks.warehouse.contents import Contents, Month
from creditflow.tasks.warehouse.session import lent

MONTHS = range(month_number("2017-01"), month_number("2025-01"))


@dataclass(frozen=True)
class Truth:
    """Monthly chances. That of watch is `to_watch` x (months performing) ** -`seasoning`."""

    to_watch: float = 0.012
    seasoning: float = 0.4
    straight_to_default: float = 0.0002
    to_default: float = 0.08
    cures: float = 0.2
    settles: float = 0.01
    # The share that is there from the start, and what multiplies `to_watch` in the last 12 months.
    seasoned: float = 0.6
    last_year: float = 1


# All that the life table assumes: the state says nothing of the risk, and nobody settles.
ALIKE = Truth(0.003, 0, straight_to_default=0.003, to_default=0.003, cures=0, settles=0)


def simulated_spells(draw, operations, truth):
    old = draw.random(operations) < truth.seasoned
    start = np.where(old, 0, draw.integers(1, len(MONTHS), operations))
    since = start - old * draw.integers(0, 60, operations)
    state, alive = np.zeros(operations, np.int8), np.ones(operations, bool)
    spells = []
    for month in range(1, len(MONTHS) + 1):
        on = np.flatnonzero(alive & (start < month))
        luck, was = draw.random(len(on)), state[on]
        level = truth.to_watch * (truth.last_year if month >= len(MONTHS) - 12 else 1)
        worse = np.choose(
            was, [level * (month - since[on]) ** -truth.seasoning, truth.to_default, 0]
        )
        better = np.choose(was, [1, 1 - truth.cures, 1 - truth.cures / 10])
        now = np.select([luck < worse, luck > better], [was + 1, 0], was)
        now[(was == 0) & (luck > 1 - truth.straight_to_default)] = 2
        settles = (draw.random(len(on)) < truth.settles) | (month == len(MONTHS))
        # New ratings break spells without changing a state, as they do in a real warehouse.
        ended = on[settles | (now != was) | (draw.random(len(on)) < 0.05)]
        spell = {"id": ended, "state": state[ended], "first": start[ended]}
        spells.append(pl.DataFrame(spell).with_columns(last=month - 1))
        start[ended], since[on[now != was]] = month, month
        state[on], alive[on[settles]] = now, False
    return pl.concat(spells)


def simulated_run(draw, folder, size, books, truth=None):
    """A warehouse of spells in which each segment is an independent book of `size` operations."""
    path = Path(tempfile.mkdtemp(dir=folder)) / "warehouse.duckdb"
    create_warehouse(path)
    drawn = {"drawn": simulated_spells(draw, size * books, truth or Truth())}
    with duckdb.connect(path) as connection, lent(connection, drawn):
        connection.execute(
            """insert into closed_spells by name
            select id as operation_id, operation_id as obligor_id,
                id % $books + 1 as segment, enum_range(null::loan_state)[state + 1] as state,
                first + $start as first_month, last + $start as last_month
            from drawn""",
            {"books": books, "start": MONTHS[0]},
        )
        connection.execute(
            "insert into names select range + 1, 'book ' || range, 0 from range($books)",
            {"books": books},
        )
    contents = Contents([Month(month, size * books, 0, 0, [], "") for month in MONTHS], [])
    settings = Settings()
    book = Book(path, settings.engine, contents, MONTHS[-1])
    return Run(path.parent, MONTHS[-1] - 12, book, settings)
