"""The curves' counts of some whole lives: the rows of spells.sql in order, with the `first` marked.

Segments go by their codes, and states by their places. The universe is those who were performing
when first seen.
"""

from itertools import product

import numpy as np
import polars as pl

from ...schemas.months import OBSERVATION_MONTHS
from ..ordered import latest, soonest, taken
from ..tallies import Columns, Map, changes, tallied
from .exits import IN_DEFAULT, ON_WATCH, PERFORMING

NO_STATE, _NEVER = -1, 32_000


def stretches(lives: Columns, cutoff: int) -> Columns:
    """Those `eligible` from some cut-off until `gone`, and the first to see each event, or 0.

    An event is looked for whatever its segment. A gap carries the last state, so it does not
    restart the age; but nobody is eligible in it.
    """
    first, state, start = lives["first"], lives["state"], lives["first_month"]
    universe = state.take(latest(first)) == PERFORMING
    row = np.flatnonzero(universe & (state != IN_DEFAULT) & (start <= cutoff))
    last, own = np.roll(first, -1), taken({x: lives[x] for x in ("segment", "state")}, row)
    began, gone = start.take(row), lives["last_month"].take(row) + 1
    watch, default = (
        np.where(state == wanted, start, _NEVER).take(soonest(last | (state == wanted)).take(row))
        for wanted in (ON_WATCH, IN_DEFAULT)
    )

    def seen_from(event: np.ndarray, counts: np.ndarray | bool) -> np.ndarray:
        near = counts & (event < gone + OBSERVATION_MONTHS)
        return np.maximum(began, event - OBSERVATION_MONTHS) * near

    own["since"] = start.take(latest(first | changes(state)).take(row))
    watch_from = seen_from(watch, (own["state"] == PERFORMING) & (watch < default))
    times = {"eligible": began, "to_watch": watch_from, "to_default": seen_from(default, True)}
    return own | times | {"gone": gone}


def cohort_changes(stretches: Columns, cutoff: int, each: Map) -> pl.DataFrame:
    """By `since` and `cutoff`, the change from the month before in those eligible, and in those
    that reach watch or default in the next 12 months. Running sums give every cohort."""

    def changed(name: str, ending: bool) -> pl.DataFrame:
        rows = (
            stretches
            if name == "eligible"
            else taken(stretches, np.flatnonzero(stretches[name] > 0))
        )
        keys = {key: rows[key] for key in ("segment", "state", "since")}
        tally = tallied(keys | {"cutoff": rows["gone" if ending else name]})
        return tally.select(*keys, "cutoff", (pl.col("operations") * (1 - 2 * ending)).alias(name))

    parts = each(
        changed, *zip(*product(("eligible", "to_watch", "to_default"), (False, True)), strict=True)
    )
    return pl.concat(parts, how="diagonal").fill_null(0).filter(pl.col("cutoff") <= cutoff)


def present(lives: Columns, cutoff: int) -> pl.DataFrame:
    """Those with a snapshot at the cut-off, by `segment`, `state` and `first_state`."""
    row = np.flatnonzero((lives["first_month"] <= cutoff) & (lives["last_month"] >= cutoff))
    first_state = lives["state"].take(latest(lives["first"]).take(row))
    own = taken({name: lives[name] for name in ("segment", "state")}, row)
    return tallied(own | {"first_state": first_state})


def defaults(lives: Columns, cutoff: int) -> pl.DataFrame:
    """Snapshots in default that follow none, or one in another state, by all that tells their fate.

    One is `observed` after the cut-off, and `repeated` if its operation had another on that side.
    """
    first, state, start = lives["first"], lives["state"], lives["first_month"]
    row = np.flatnonzero((state == IN_DEFAULT) & (first | changes(state)))
    opening, observed = latest(first).take(row), start.take(row) > cutoff
    watch = soonest((state == ON_WATCH) | np.roll(first, -1)).take(opening)
    then = latest(start <= cutoff).take(row)
    held = (then >= opening) & (start.take(then) <= cutoff) & (lives["last_month"][then] >= cutoff)
    keys = {
        "observed": observed,
        "repeated": ~(changes(opening) | changes(observed)),
        "watched": (watch < row) & (state.take(watch) == ON_WATCH),
        "first_state": state.take(opening),
        "cutoff_state": np.where(held, state.take(then).astype(np.int8), NO_STATE),
        "segment": lives["segment"].take(np.where(observed, then, opening)),
        "watch_segment": lives["segment"].take(np.where(observed, then, watch)),
    }
    return tallied({name: x.view(np.int8) if x.dtype == bool else x for name, x in keys.items()})
