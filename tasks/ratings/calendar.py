"""Which months can serve as observations, in a history that may once have been quarterly."""

from collections.abc import Sequence

from ...schemas.errors import InputError
from ...schemas.months import month_ranges


def coarsest_step(loaded: Sequence[int]) -> int:
    """12 if the history opens yearly, 3 if it opens quarterly, else 1."""
    gap = loaded[1] - loaded[0] if len(loaded) > 1 else 1
    return gap if gap in (3, 12) else 1


def expected_months(loaded: Sequence[int]) -> list[int]:
    """The months that a history without holes would hold: yearly, then quarterly, then monthly."""
    at = 0
    for step in (12, 3):
        while at + 1 < len(loaded) and loaded[at + 1] - loaded[at] == step:
            at += 1
    rest = loaded[at:]
    # A quarterly history that lacks a quarter is short of that one month, not of all between.
    step = 3 if at and all((month - rest[0]) % 3 == 0 for month in rest) else 1
    return [*loaded[:at], *range(rest[0], rest[-1] + 1, step)]


def observations(loaded: Sequence[int], months: int) -> range:
    """Months `months` apart, counted back from the last one loaded.

    Where the history opens quarterly, they are counted back from the last month in step with those
    quarters, since no other month can be followed into them. Fails if one was never loaded.
    """
    step = coarsest_step(loaded)
    last = loaded[-1] - ((loaded[-1] - loaded[0]) % step if months % step == 0 else 0)
    grid = range(loaded[0] + (last - loaded[0]) % months, last + 1, months)
    if missing := sorted(set(grid) - set(loaded)):
        named = month_ranges(missing).split(", ")
        listed = ", ".join(named[:6]) + (" and more" if len(named) > 6 else "")
        every = "month" if months == 1 else f"{months} months"
        raise InputError(
            f"Observing ratings every {every} needs {listed}, which was never loaded. Put the "
            "extracts in inbox/, or set a longer period ([migration] step_months, "
            "[macro] period_months)."
        )
    return grid
