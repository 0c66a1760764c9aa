"""What each spell owes to those before it, and what came after it."""

from itertools import pairwise

import numpy as np
import polars as pl

from ..tallies import ROWS_IN_CACHE, Columns, changes, order_of
from .cells import LEFT, band_starts
from .model import BEHIND, HISTORIES, SEASONED, SEASONED_AFTER

NEVER = 0
ON_WATCH, IN_DEFAULT = 1, 2
_DEFAULT_CLASS = -1
_HAS_DEFAULTED = len(HISTORIES) - 1
_KEPT = ("operation_id", "segment", "first_month", "last_month", "state", "rank", "arrears")


def lives(spells: pl.DataFrame, first_month: int, step: int) -> Columns:
    """The rows of spells.sql in the order of each life, with the columns that `Facts` are of.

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
        for name, values in _followed(some, first_month, step).items():
            if name not in found:
                found[name] = np.empty(len(order), values.dtype)
            found[name][start:end] = values
    return found


def _followed(rows: Columns, first_month: int, step: int) -> Columns:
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
    end, bands = rows["last_month"], np.array(band_starts(step), np.int16)
    banded = end + 1 - bands.take(end - since, mode="clip")
    return {name: rows[name] for name in _KEPT} | {
        "since": since,
        "banded": np.where(comes > end + step, since, banded),
        "history": history,
        "turned": start.take(latest(changes(rows["state"]))),
        "move": move,
        "to_rank": following(rows["rank"], rows["rank"]),
        "next": comes,
        "next_default": comes[::-1].take(ending)[::-1],
        "first": first,
    }
