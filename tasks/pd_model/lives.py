"""What each spell owes to those before it, and what came after it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from ..tallies import ROWS_IN_CACHE, Columns, changes, of_each, order_of, tallied
from .model import BEHIND, HISTORIES, SEASONED, SEASONED_AFTER
from .terms import Exit

NEVER = 0
ON_WATCH, IN_DEFAULT = 1, 2
# Moves to no class.
MATURED, LEFT, _DEFAULT_CLASS = -3, -2, -1
_HAS_DEFAULTED = len(HISTORIES) - 1
_KEPT = ("operation_id", "segment", "first_month", "last_month", "state", "arrears")


@dataclass(frozen=True)
class Coding:
    """A segment, class, history and rank as one number, the same in every part of the book."""

    segments: tuple[str, ...]
    classes: tuple[str, ...]
    grades: int

    def coded(self, rows: Columns, history: np.ndarray) -> np.ndarray:
        code = rows["segment"].astype(np.int32) * len(self.classes) + rows["arrears"]
        return (code * len(HISTORIES) + history) * (self.grades + 1) + rows["rank"]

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
    """The rows of spells.sql in the order of each life, with what came before and after each.

    A value is carried along a life from the last row that set it. That takes a tenth of the time of
    SQL's windows.
    """
    rows = {column.name: column.to_numpy() for column in spells}
    order = order_of(rows["operation_id"], rows["first_month"])
    operations = rows["operation_id"].take(order)
    cuts = np.unique(np.searchsorted(operations, operations[ROWS_IN_CACHE::ROWS_IN_CACHE]))
    found: dict[str, np.ndarray] = {}
    for start, end in pairwise([0, *cuts, len(order)]):
        some = {name: values.take(order[start:end]) for name, values in rows.items()}
        for name, values in _followed(some, coding, first_month).items():
            if name not in found:
                found[name] = np.empty(len(order), values.dtype)
            found[name][start:end] = values
    return found


def mark_matured(lives: Columns, matured: pl.DataFrame) -> None:
    """Tell maturing from leaving in the `move` of `lives`, by the rows of matured.sql."""
    last = np.flatnonzero(lives["move"] == LEFT)
    due = of_each(lives["operation_id"][last], matured, "due")
    lives["move"][last[lives["last_month"][last] == due]] = MATURED


def defaults_in(lives: Columns, until: int) -> pl.DataFrame:
    """By `segment` and `month`. One `on_arrival` was in default when first seen."""
    live = lives["arrears"] >= 0
    rows = np.flatnonzero(live & (lives["move"] == _DEFAULT_CLASS) | ~live & lives["first"])
    arrived = ~live.take(rows)
    month = np.where(arrived, lives["first_month"].take(rows), lives["next"].take(rows))
    keys = {"segment": lives["segment"].take(rows), "month": month}
    return tallied(keys | {"on_arrival": arrived.view(np.int8)}, "operations", month <= until)


def _followed(rows: Columns, coding: Coding, first_month: int) -> Columns:
    """For the spells of some whole lives."""
    arrears, start, granted = rows["arrears"], rows["first_month"], rows["origination_month"]
    place, first = np.arange(len(start)), changes(rows["operation_id"])
    last, before = np.roll(first, -1), np.roll(arrears, 1)

    def latest(where: np.ndarray) -> np.ndarray:
        """The place of the last row so far in each life where this held, or else of its first."""
        return np.maximum.accumulate(place * (where | first))

    def following(values: np.ndarray, otherwise: np.ndarray | int) -> np.ndarray:
        return np.where(last, otherwise, np.roll(values, -1))

    opening, entered = latest(first), latest(before != arrears)
    born = np.where(granted == NEVER, start, np.minimum(granted, start))
    since = np.where(first & (arrears == 0), born, start).take(entered)
    history = ((start == first_month) & (granted == NEVER)).view(np.int8).take(opening)
    history[latest((before != 0) & (arrears == 0)) > opening] = BEHIND
    history[(entered > opening) & (since - born.take(opening) >= SEASONED_AFTER)] = SEASONED
    history[latest(before == _DEFAULT_CLASS) > opening] = _HAS_DEFAULTED
    move, comes = following(arrears, LEFT), following(start, NEVER)
    ending = np.maximum.accumulate(place * (last | (move == _DEFAULT_CLASS))[::-1])
    return {name: rows[name] for name in _KEPT} | {
        "since": since,
        "coded": coding.coded(rows, history),
        "turned": start.take(latest(changes(rows["state"]))),
        "move": move,
        "to_rank": following(rows["rank"], rows["rank"]),
        "next": comes,
        "next_default": comes[::-1].take(ending)[::-1],
        "first": first,
    }
