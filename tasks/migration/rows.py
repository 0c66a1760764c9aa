"""Counting moves from rows of (id, time, grade) held in memory, for use in a notebook."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.errors import InputError
from ...schemas.months import MONTH_PATTERN
from ...schemas.settings.ratings import CARRY_MONTHS, EXIT

Numbers = NDArray[np.int64]


def transition_counts(
    rows: pl.DataFrame,
    *,
    grades: Sequence[str | int],
    default_grade: str | int = "D",
    withdrawn: Sequence[str | int] = ("NR",),
    horizon: int = 1,
    absorbing: bool = True,
    carry: int = CARRY_MONTHS,
) -> Numbers:
    """Count the moves between grades over consecutive periods, by the monthly run's rules.

    The worst of an obligor's rows counts. One that is unrated, or missing between two of its rows,
    keeps its last grade, whether or not it goes on to default. With `carry=0` these are the cohort
    counts of Lando and Skødeberg (2002).

    Args:
        rows: The columns `id`, `time` and `grade`, in any order, with a row for each time at which
            an obligor was seen. `time` is a whole number, or a date or YYYY-MM, in months.
        grades: The performing grades, best first.
        default_grade: The grade that means default.
        withdrawn: Ratings that mean no grade, as a blank does.
        horizon: The length of a period, in units of `time`, counted back from the last time.
        absorbing: Whether a default at any time in the period counts, or only the period's end.
        carry: For how long after its last grade an obligor starts periods in it, in units of
            `time`. The default suits months; give 4 for numbered quarters and 1 for years.

    Returns:
        Obligors from (`grades`, default) to (`grades`, default, exit), once for each period.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.migration import transition_counts
        >>> rows = pl.DataFrame({"id": [1, 1, 1], "time": [0, 1, 2], "grade": ["A", "NR", "D"]})
        >>> transition_counts(rows, grades=["A"]).tolist()
        [[1, 1, 0], [0, 0, 0]]
        >>> transition_counts(rows, grades=["A"], carry=0).tolist()
        [[0, 0, 1], [0, 0, 0]]
    """
    if missing := [name for name in ("id", "time", "grade") if name not in rows.columns]:
        raise InputError(f"The rows need the columns id, time and grade, and lack {missing[0]}.")
    if rows.is_empty() or rows["id"].has_nulls() or rows["time"].has_nulls():
        raise InputError("Give at least one row, and an id and a time in every row.")
    if carry < 0:
        raise InputError(f"carry must be 0 or more, not {carry}.")
    names = grade_names(grades, default_grade)
    if str(default_grade) in map(str, grades[:-1]):
        raise InputError(
            f"{default_grade!r} is both a performing grade and default_grade. Set default_grade to "
            "the rating that means default."
        )
    ranks = _ranks(rows["grade"], names, [str(name) for name in withdrawn])
    times, ids = _times(rows["time"]), _ids(rows["id"])
    ago = times.max() - times
    oldest = _oldest_observation(ago, horizon)
    default, span = len(names), int(ago.max()) + 1
    bits = default.bit_length()
    if (int(ids.max()) + 1) * span << bits >= 2**63:
        raise InputError("The times span too much. Number the observations 0, 1, 2 and so on.")
    # One sort of one number orders the rows by obligor, time and grade.
    packed = np.sort((ids * span + (span - 1 - ago)) << bits | ranks)
    packed = packed[np.r_[np.diff(packed >> bits) > 0, True]]
    keys, ranks = packed >> bits, packed & (2**bits - 1)
    fresh = np.ones(len(keys), bool)
    if carry:
        keys, ranks, fresh = _carried(keys, ranks, default, span, horizon, min(carry, span))
    opens = np.zeros(span, bool)
    opens[span - 1 - oldest : span - 1 : horizon] = True
    starts = np.flatnonzero(
        opens[keys % span] & fresh & (ranks > 0) & (ranks <= default - absorbing)
    )
    closes = keys[starts] + horizon
    lasts = np.searchsorted(keys, closes, side="right") - 1
    ends = np.where(keys[lasts] == closes, ranks[lasts], 0)
    defaults_so_far = (ranks == default).cumsum()
    fell = defaults_so_far[lasts] > defaults_so_far[starts]
    ends[fell if absorbing else fell & (ends == 0) & (ranks[starts] < default)] = default
    cell = (ranks[starts] - 1) * (default + 1) + np.where(ends > 0, ends - 1, default)
    return np.bincount(cell, minlength=default * (default + 1)).reshape(default, default + 1)


def _carried(
    keys: Numbers, ranks: Numbers, default: int, span: int, horizon: int, carry: int
) -> tuple[Numbers, Numbers, NDArray[np.bool_]]:
    """The graded rows, with the last grade at each observation in a gap, and which start periods.

    A gap lasts until the obligor's next grade or, failing that, its last row.
    """
    last_rows = np.flatnonzero(np.r_[np.diff(keys // span) > 0, True])
    gone = np.repeat(keys[last_rows] + 1, np.diff(last_rows, prepend=-1))
    graded = ranks > 0
    keys, ranks, gone = keys[graded], ranks[graded], gone[graded]
    until = np.minimum(gone, np.r_[keys[1:], gone[-1:]]) - 1
    first = keys + 1 + (span - 2 - keys % span) % horizon
    reach = np.minimum(until, keys + carry + horizon)
    added = np.maximum((reach - first) // horizon + 1, 0) * (ranks < default)
    source = np.repeat(np.arange(len(keys)), added + 1)
    turn = np.arange(len(source)) - np.repeat((added + 1).cumsum() - added - 1, added + 1)
    filled = np.where(turn > 0, first[source] + (turn - 1) * horizon, keys[source])
    return filled, ranks[source], filled - keys[source] <= carry


def grade_names(grades: Sequence[str | int], default_grade: str | int) -> list[str]:
    """As text, with default last whether or not `grades` lists it."""
    default = str(default_grade)
    return [*(name for name in map(str, grades) if name != default), default]


def _ranks(grades: pl.Series, names: list[str], withdrawn: list[str]) -> Numbers:
    """1 for the best grade, and 0 for a blank or withdrawn one."""
    every = [*names, *sorted({*withdrawn, ""})]
    if len(names) < 2 or len({*every, EXIT}) <= len(every):
        raise InputError(f"Name each grade and withdrawn rating once, and none of them {EXIT!r}.")
    text = grades.cast(pl.String).fill_null("")
    known = text.cast(pl.Enum(every), strict=False)
    if known.has_nulls():
        unknown = text.filter(known.is_null()).unique().sort()
        raise InputError(
            f"These ratings are not on the scale: {', '.join(unknown.head(20))}. "
            "Add them to grades or withdrawn."
        )
    places = known.to_physical().to_numpy().astype(np.int64) + 1
    return np.where(places <= len(names), places, 0)


def _times(times: pl.Series) -> Numbers:
    if times.dtype == pl.String and times.unique().str.contains(MONTH_PATTERN).all():
        times = times.str.head(4).cast(pl.Int64) * 12 + times.str.tail(2).cast(pl.Int64)
    elif times.dtype in (pl.Date, pl.Datetime):
        times = times.dt.year() * 12 + times.dt.month()
    elif times.dtype.is_float() and (times.is_finite() & (times == times.round())).all():
        times = times.cast(pl.Int64)
    if not times.dtype.is_integer():
        raise InputError("time must hold whole numbers, dates, or months written as YYYY-MM.")
    return times.cast(pl.Int64).to_numpy()


def _ids(ids: pl.Series) -> Numbers:
    """Small whole numbers, equal where the ids are."""
    if ids.dtype.is_integer() and ids.is_between(0, 2**32).all():
        return ids.cast(pl.Int64).to_numpy()
    # Rows mostly come obligor by obligor, so only the first of each run needs looking up.
    runs = ids.rle().struct.unnest()
    first = runs.with_row_index().select(pl.col("index").min().over("value")).to_series()
    return np.repeat(first.to_numpy().astype(np.int64), runs["len"].to_numpy())


def _oldest_observation(ago: Numbers, horizon: int) -> int:
    span = int(ago.max())
    if not 1 <= horizon <= span:
        raise InputError(
            f"horizon must be from 1 to the {span} that the times span, not {horizon}."
        )
    observed = ago[ago % horizon == 0] // horizon
    if span > 10**7 or not np.bincount(observed, minlength=span // horizon + 1).all():
        raise InputError(
            f"Counting back from the last time in steps of {horizon} reaches a time with no rows, "
            "at which everyone would seem to leave. Give a horizon that the times are apart."
        )
    return span - span % horizon
