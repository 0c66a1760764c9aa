"""Each obligor's history as stretches of months with one worst code, and the counts of them.

A code is as in spells.sql. An obligor is on the book, with the code `_UNSEEN`, also while one of
its operations has no row but has rows both before and after.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..ordered import joined, latest, merged, spread, taken
from ..tallies import Columns, changes, tallied
from .terms import DefaultFate

_ABSENT, _UNSEEN, _UNRATED = -2, -1, 0
_MONTH_BITS = 16


@dataclass(frozen=True)
class Rules:
    """`segments` is how many codes a rank has."""

    default_rank: int
    segments: int
    absorbing: bool
    carry_months: int


def stretches_of(spells: Columns) -> Columns:
    """`spells` are in the order of their obligors, operations and months."""
    obligor, start, end = spells["obligor_id"], spells["first_month"], spells["last_month"]
    first, other = changes(obligor), changes(spells["operation_id"])
    gaps = np.flatnonzero(~first & ~other & (start > np.roll(end, 1) + 1))
    life = first.cumsum() - 1
    tangled = np.zeros(len(life), bool)
    tangled[life.take(gaps)] = tangled[life.compress(other & ~first)] = True
    rows = {name: spells[name] for name in ("obligor_id", "first_month", "last_month", "code")}
    unseen = taken(rows, gaps) | {"first_month": end[gaps - 1] + 1, "last_month": start[gaps] - 1}
    unseen["code"][:] = _UNSEEN
    plain, others = (taken(rows, np.flatnonzero(tangled.take(life) == x)) for x in (False, True))
    return merged(joined([plain, _worst(joined([others, unseen]))]), "obligor_id", "code")


def _worst(rows: Columns) -> Columns:
    """Rows that may overlap, cut wherever one starts or ends, with the largest code of each cut."""
    obligor = rows["obligor_id"].astype(np.int64) << _MONTH_BITS
    starts, stops = obligor + rows["first_month"], obligor + (rows["last_month"] + 1)
    (cuts := np.concatenate([starts, stops])).sort()
    cuts = cuts.compress(changes(cuts))
    row, covered = spread(np.searchsorted(cuts, starts), np.searchsorted(cuts, stops))
    code = np.full(len(cuts), _ABSENT, rows["code"].dtype)
    np.maximum.at(code, covered, rows["code"].take(row))
    held = np.flatnonzero(code != _ABSENT)
    return {
        "obligor_id": (cuts.take(held) >> _MONTH_BITS).astype(np.int32),
        "first_month": cuts.take(held).astype(np.int16),
        "last_month": cuts.take(held + 1).astype(np.int16) - 1,
        "code": code.take(held),
    }


def moves_in(rows: Columns, grid: range, rules: Rules) -> pl.DataFrame:
    """The `operations`, which are obligors, by `period`, `code` at its start and `to_rank`.

    Period 0 is from the first month of `grid` to the second. An exit is to rank 0.
    """
    rows = _graded(rows, rules)
    obligor, code, periods = rows["obligor_id"], rows["code"], len(grid) - 1
    rank = code // rules.segments
    defaults = np.flatnonzero(rank == rules.default_rank)
    # The months of the grid that a stretch holds are from the `first` to the `last`.
    first = (-((grid.start - rows["first_month"]) // grid.step)).clip(0)
    last = ((rows["last_month"] - grid.start) // grid.step).clip(max=periods)
    starts_until = ((rows["starts_until"] - grid.start) // grid.step).clip(max=periods - 1)
    holding = np.flatnonzero(first <= last)
    starting = (first <= starts_until) & (rank <= rules.default_rank - rules.absorbing)

    at = np.flatnonzero((starting & (starts_until == last)).take(holding))
    row, after = holding.take(at), holding.take(at + 1, mode="wrap")
    period, own = last.take(row), obligor.take(row)
    to_rank = rank.take(after) * ((obligor.take(after) == own) & (first.take(after) == period + 1))
    if len(defaults):
        fall = defaults.take(np.searchsorted(defaults, row), mode="clip")
        closes = grid.start + (period + 1) * grid.step
        falls = (fall > row) & (obligor.take(fall) == own) & (rows["first_month"][fall] <= closes)
        to_rank[falls & (rules.absorbing | (to_rank == 0))] = rules.default_rank
    moved = tallied({"period": period, "code": code.take(row), "to_rank": to_rank})

    staying = np.flatnonzero(starting & (first < last))
    cell, size = (
        code.take(staying) * np.intp(periods + 1),
        (code.max(initial=0) + 1) * (periods + 1),
    )
    since, until = first.take(staying), np.minimum(starts_until + 1, last).take(staying)
    stays = np.bincount(cell + since, None, size) - np.bincount(cell + until, None, size)
    stays = stays.cumsum()
    code, period = np.divmod(cells := np.flatnonzero(stays), periods + 1)
    stayed = pl.DataFrame([period, code, code // rules.segments, stays[cells]], moved.columns)
    return pl.concat([moved.cast(pl.Int64), stayed])


def _graded(rows: Columns, rules: Rules) -> Columns:
    """Those with a grade, which may be carried, and the month that each `starts_until`.

    A carried grade starts periods for `carry_months`, but ends any. Were it to lapse at the end,
    the period would count for those who default in it and for nobody else.
    """
    rows = {**rows, "starts_until": rows["last_month"]}
    if (graded := rows["code"] > _UNRATED).all():
        return rows
    if rules.carry_months:
        source, obligor = latest(graded), rows["obligor_id"]
        code, seen = rows["code"].take(source), rows["last_month"].take(source).astype(np.int32)
        sound = (code > _UNRATED) & (code < rules.default_rank * rules.segments)
        graded |= sound & (obligor.take(source) == obligor)
        until = np.minimum(rows["last_month"], seen + rules.carry_months)
        rows |= {"code": code, "starts_until": until}
    return taken(rows, np.flatnonzero(graded))


def default_fates(
    rows: Columns, first_month: int, opens: np.ndarray, months: int, rules: Rules
) -> pl.DataFrame:
    """By `fate`, the `defaults` after the first month. Periods of `months` start at `opens`.

    A default is a month in which an obligor is in default and was not when last seen.
    """
    life = changes(rows["obligor_id"]).cumsum()
    defaulters = np.zeros(len(life) + 1, bool)
    defaulters[life.compress(rows["code"] >= rules.default_rank * rules.segments)] = True
    rows = taken({**rows, "life": life}, np.flatnonzero(defaulters.take(life)))
    life, code, end = rows["life"], rows["code"], rows["last_month"]
    in_default, before = (
        code >= rules.default_rank * rules.segments,
        np.roll(latest(code >= _UNRATED), 1),
    )
    falls = in_default & (changes(life) | ~in_default.take(before))
    row = np.flatnonzero(falls & (rows["first_month"] > first_month))
    own, month, keys = (
        life.take(row),
        rows["first_month"].take(row),
        (life << _MONTH_BITS) + rows["first_month"],
    )
    opened = np.append(opens, -months).take(np.searchsorted(opens, month) - 1)

    def holding(month: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The last row to start by that month, and whether it is the obligor's and holds it."""
        at = np.searchsorted(keys, (own << _MONTH_BITS) + month, side="right") - 1
        return at, (at >= 0) & (life.take(at) == own) & (end.take(at) >= month)

    (at, on_book), (closing, present) = holding(opened), holding(opened + months)
    graded = latest(code > _UNRATED).take(at)
    unrated = (opened - end.take(graded)).clip(0)
    cured = present & (code.take(closing) > _UNRATED) & ~in_default.take(closing)
    fates = {
        DefaultFate.OUTSIDE: month > opened + months,
        DefaultFate.ABSENT: ~on_book,
        DefaultFate.NEVER_RATED: (life.take(graded) != own) | (code.take(graded) <= _UNRATED),
        DefaultFate.IN_DEFAULT: in_default.take(graded) & (unrated == 0),
        DefaultFate.UNRATED: in_default.take(graded) | (unrated > rules.carry_months),
        DefaultFate.REPEATED: ~(changes(own) | changes(opened)),
        DefaultFate.CURED: cured & (not rules.absorbing),
        DefaultFate.CARRIED: unrated > 0,
        DefaultFate.GRADED: np.ones(len(row), bool),
    }
    counts = np.bincount(np.argmax([*fates.values()], axis=0), minlength=len(fates))
    return pl.DataFrame({"fate": [fate.name for fate in fates], "defaults": counts})
