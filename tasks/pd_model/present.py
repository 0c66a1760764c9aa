"""Each operation's state in the model, as the counts define it, and what it was granted as."""

import numpy as np
import polars as pl

from ..runtime.handover import Tables
from ..warehouse.records import BLANK, STATES
from ..warehouse.roster import Roster
from .following import grades_of, rating_map
from .lives import NEVER, histories
from .terms import Arrears

# Each class of days is at its own number. A bank's codes for watch follow, by their keys.
_CLASSES = [Arrears(x).value for x in ("current", "1-30", "31-60", "61-90", "over 90")]
_FORBORNE, _WATCH = len(_CLASSES), len(_CLASSES) + 1


def present_states(roster: Roster, scale: Tables | None, first_month: int) -> pl.DataFrame:
    """For the rows of the roster that are not in default. The book starts in `first_month`."""
    spells, held, default_rank = roster.spells, roster.operations, len(grades_of(scale)) + 1
    by_key = roster.names.ranks(rating_map(scale))
    ranks, (first, last) = by_key.take(spells["rating"]), roster.lives()
    arrears = _classes(roster, ranks == default_rank)
    since, history = histories({**spells, "arrears": arrears}, "place", first_month)
    granted, seen = spells["origination_month"].take(last), spells["first_month"].take(first)
    given = by_key.take(held["origination_rating"].to_numpy())
    first_ranks = roster.first_ranks(ranks, default_rank)
    counted = {
        "arrears": arrears.take(last),
        "history": history.take(last),
        "since": since.take(last),
        "rank": ranks.take(last),
        "first_history": ((seen == first_month) & (granted == NEVER)).view(np.int8),
        "first_rank": np.where((given > 0) & (given < default_rank), given, first_ranks),
        "born": np.where(granted == NEVER, seen, np.minimum(granted, seen)),
    }
    month, codes = pl.col("month").cast(pl.Int64), "watch " + roster.names.texts.slice(1)
    classes = pl.Series([*_CLASSES, Arrears.FORBORNE.value, Arrears.WATCH.value]).append(codes)
    found = held.select("month", "key", "operation_id", "segment", "maturity_month")
    found = found.hstack(pl.DataFrame(counted)).filter(pl.col("arrears") >= 0)
    return found.select(
        *("month", "key", "operation_id", "history", "rank", "first_history", "first_rank"),
        roster.names.spelt(found["segment"]),
        arrears=classes.gather(found["arrears"]),
        months=month + 1 - pl.col("since"),
        months_since_origination=month - pl.col("born"),
        months_left=pl.col("maturity_month") - month,
    )


def _classes(roster: Roster, rated_default: np.ndarray) -> np.ndarray:
    """Each spell's, by the rules of spells.sql. Default is -1."""
    state, days, code = (roster.spells[name] for name in ("state", "days_class", "watch_code"))
    named = (roster.names.texts.str.to_lowercase() != "watch").fill_null(False).to_numpy()
    classes = days.clip(0).astype(np.int32)
    watched = np.flatnonzero((state == STATES.index("watch")) & (days < 2))
    code, forborne = code.take(watched), roster.spells["forborne"].take(watched)
    own = code * (named.take(code) & (days.take(watched) == BLANK))
    classes[watched] = np.where(forborne, _FORBORNE, _WATCH + own)
    classes[(state == STATES.index("default")) | rated_default] = -1
    return classes
