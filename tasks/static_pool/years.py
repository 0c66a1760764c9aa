"""Default rates over all the years. A grade's PD is a long-run one, which single years miss."""

from collections.abc import Iterator, Sequence
from math import sqrt
from statistics import fmean, stdev
from typing import Any

from scipy.special import stdtr

Row = dict[str, Any]
_FEWEST_YEARS = 3


def over_the_years(tests: Sequence[Row]) -> Iterator[Row]:
    """A row for each grade, model and whole among a scope's tests, over the years it was held."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for test in tests:
        held = groups.setdefault((test["level"], test["key"]), [])
        held += [test] if test["obligors"] else []
    for (level, key), years in sorted(groups.items(), key=lambda group: group[0][0]):
        if not years:
            continue
        rates = [year["default_rate"] for year in years]
        obligors, defaults = (
            sum(year[name] for year in years) for name in ("obligors", "defaults")
        )
        row = {
            "level": level,
            "key": key,
            "years": len(years),
            "obligors": obligors,
            "defaults": defaults,
            "pooled_rate": defaults / obligors,
            "mean_rate": fmean(rates),
            "lowest_rate": min(rates),
            "highest_rate": max(rates),
        }
        if "above_band" in years[0]:
            row["years_above_band"] = sum(year["above_band"] for year in years)
        if all(year["pd"] is not None for year in years):
            row["pd"] = fmean(year["pd"] for year in years)
            row["years_not_green"] = sum(year["light"] != "green" for year in years)
            row["upper_p"] = _upper_p(years)
        yield row


def _upper_p(years: Sequence[Row]) -> float | None:
    """Student's test of the yearly excess of the rate over the PD.

    Its error comes from the spread between years, so it allows for the cycle. A few years can be
    alike by luck, so the error is never taken below that of independent defaults.
    """
    count = len(years)
    if count < _FEWEST_YEARS:
        return None
    excess = [year["default_rate"] - year["pd"] for year in years]
    binomial = fmean(year["pd"] * (1 - year["pd"]) / year["obligors"] for year in years)
    error = max(stdev(excess), sqrt(binomial)) / sqrt(count)
    return float(stdtr(count - 1, -fmean(excess) / error))
