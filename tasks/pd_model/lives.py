"""What each spell owes to those before it, and what came after it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from ..ordered import joined, latest, over_lives, soonest
from ..tallies import Columns, by_key, changes, of_each, tallied
from .model import BEHIND, HISTORIES, SEASONED, SEASONED_AFTER
from .terms import Exit

NEVER = 0
# Moves to no class.
MATURED, LEFT, _DEFAULT_CLASS = -3, -2, -1
_HAS_DEFAULTED = len(HISTORIES) - 1
_KEPT = ("operation_id", "first_month", "last_month", "segment", "state", "arrears")


@dataclass(frozen=True)
class Coding:
    """A segment, class, history and rank as one number, the same in every part of the book."""

    segments: list[str]
    classes: list[str]
    grades: int

    def coded(self, rows: Columns, history: np.ndarray) -> np.ndarray:
        code = rows["segment"].astype(np.int32) * len(self.classes) + rows["arrears"]
        return (code * len(HISTORIES) + history) * (self.grades + 1) + rows["rank"]

    @property
    def size(self) -> int:
        return len(self.segments) * len(self.classes) * len(HISTORIES) * (self.grades + 1)

    @property
    def rank(self) -> pl.Expr:
        return pl.col("state") % (self.grades + 1)

    @property
    def arrears(self) -> pl.Expr:
        return pl.col("state") // ((self.grades + 1) * len(HISTORIES)) % len(self.classes)

    def spelt(self, table: pl.DataFrame) -> pl.DataFrame:
        """With the four parts of any `state`, and names for segments, classes and moves."""
        if "state" in table:
            within = pl.col("state") // (self.grades + 1)
            table = table.with_columns(
                segment=within // (len(HISTORIES) * len(self.classes)),
                arrears=self.arrears,
                history=within % len(HISTORIES),
                rank=self.rank,
            )
        moves = [*self.classes, Exit.LEAVE.value, Exit.DEFAULT.value]
        names = {"segment": self.segments, "arrears": self.classes, "move": moves}
        return table.with_columns(
            pl.Series(key, own, pl.Enum(own)).gather(table[key])
            for key, own in names.items()
            if key in table
        )


def lives(spells: pl.DataFrame, coding: Coding, first_month: int) -> Columns:
    """The rows of spells.sql in the order of each life, with what came before and after each."""
    followed = partial(_followed, coding=coding, first_month=first_month)
    return joined(over_lives(spells.select(*_KEPT, "rank", "origination_month"), 2, followed, map))


def mark_matured(lives: Columns, matured: pl.DataFrame) -> None:
    """Tell maturing from leaving in the `move` of `lives`, by the rows of matured.sql."""
    last = np.flatnonzero(lives["move"] == LEFT)
    due = of_each(lives["operation_id"][last], by_key(*(x.to_numpy() for x in matured)))
    lives["move"][last[lives["last_month"][last] == due]] = MATURED


def defaults_in(lives: Columns, until: int) -> pl.DataFrame:
    """By `segment` and `month`. One `on_arrival` was in default when first seen."""
    live = lives["arrears"] >= 0
    rows = np.flatnonzero(live & (lives["move"] == _DEFAULT_CLASS) | ~live & lives["first"])
    arrived = ~live.take(rows)
    month = np.where(arrived, lives["first_month"].take(rows), lives["next"].take(rows))
    keys = {"segment": lives["segment"].take(rows), "month": month}
    return tallied(keys | {"on_arrival": arrived.view(np.int8)}).filter(pl.col("month") <= until)


def histories(rows: Columns, life: str, first_month: int) -> tuple[np.ndarray, np.ndarray]:
    """For each spell of some whole lives, since when its class has held, and its history."""
    arrears, start, granted = rows["arrears"], rows["first_month"], rows["origination_month"]
    first, before = changes(rows[life]), np.roll(arrears, 1)
    opening, entered = latest(first), latest(first | (before != arrears))
    born = np.where(granted == NEVER, start, np.minimum(granted, start))
    since = (start + (born - start) * (first & (arrears == 0))).take(entered)
    unknown, aged = (start == first_month) & (granted == NEVER), since - born.take(opening)
    # A history is the worst of all that has happened in the life.
    later = ((before != 0) & (arrears == 0)) * np.int8(BEHIND)
    later = np.maximum(later, ((before != arrears) & (aged >= SEASONED_AFTER)) * np.int8(SEASONED))
    later = np.maximum(later, (before == _DEFAULT_CLASS) * np.int8(_HAS_DEFAULTED))
    history = np.maximum.accumulate(opening * 8 + (later * ~first + (unknown & first))) & 7
    return since, history.astype(np.int8)


def _followed(rows: Columns, coding: Coding, first_month: int) -> Columns:
    """For the spells of some whole lives."""
    arrears, start, first = rows["arrears"], rows["first_month"], changes(rows["operation_id"])
    last, (since, history) = np.roll(first, -1), histories(rows, "operation_id", first_month)

    def following(values: np.ndarray, otherwise: np.ndarray | int) -> np.ndarray:
        return (np.roll(values, -1) - otherwise) * ~last + otherwise

    move, comes = following(arrears, LEFT), following(start, NEVER)
    return {name: rows[name] for name in _KEPT} | {
        "since": since,
        "coded": coding.coded(rows, history),
        "turned": start.take(latest(first | changes(rows["state"]))),
        "move": move,
        "to_rank": following(rows["rank"], rows["rank"]),
        "next": comes,
        "next_default": comes.take(soonest(last | (move == _DEFAULT_CLASS))),
        "first": first,
    }
