"""Chi-square and binomial tests at each age, and the verdict that weighs them.

Source: J. Bravo, Backtesting a Parâmetros de Risco de Crédito, ISEG, 2017.
"""

from typing import Any

import numpy as np
import polars as pl
from scipy.special import erfc
from scipy.stats import binom

from ...schemas.settings import CurveSettings
from ...schemas.tables.curves import READINGS
from ..measures import Array
from .matrices import matrix, with_values
from .terms import Reason

TESTS = ["chi2", "chi2_p", "two_sided_p", "upper_p", "lower_bound", "upper_bound"]
SHARES = ["chi2_pass", "chi2_fail", "both_pass", "under", "slightly_under", "over"]
_IN_LINE, _SLIGHTLY_UNDER, _UNDER, _OVER, _UNCLEAR = range(len(READINGS))


def testable(annual: Array) -> Array:
    """A PD can round to exactly 0 or 1, where no test is defined."""
    return np.clip(annual, 1e-15, 1 - 1e-15)


def age_tests(
    eligible: Array, events: Array, annual: Array, settings: CurveSettings
) -> dict[str, Array]:
    """Statistics, p-values and acceptance bounds; NaN where an age has nothing to test."""
    tested = (eligible > 0) & ~np.isnan(events)
    size, x, pd = eligible[tested], events[tested], testable(annual[tested])
    chi2 = np.where(
        size > settings.chi2_above, (size * pd - x) ** 2 / (size * pd * (1 - pd)), np.nan
    )
    upper = binom.sf(x if settings.tail == "strict" else x - 1, size, pd)
    two_sided = np.minimum(1, 2 * np.minimum(binom.cdf(x, size, pd), upper))
    bounds = binom.ppf([[settings.alpha / 2], [1 - settings.alpha / 2]], size, pd) / size
    results = np.full((len(TESTS), *eligible.shape), np.nan)
    results[:, tested] = [chi2, erfc(np.sqrt(chi2 / 2)), two_sided, upper, *bounds]
    return dict(zip(TESTS, results, strict=True))


def judged(sheet: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """Test each curve of a sheet against its cohort, and add the shares, `accepted` and `reason`.

    `reading` holds each age's place in `READINGS`.
    """
    eligible, events = matrix(sheet, "eligible"), matrix(sheet, "events")
    tests = age_tests(eligible, events, matrix(sheet, "annual_pd"), settings)
    chi2, upper, two_sided = (
        tests[p] <= settings.alpha for p in ("chi2_p", "upper_p", "two_sided_p")
    )
    applies, tested = ~np.isnan(tests["chi2"]), ~np.isnan(tests["upper_p"])
    binomial = np.select([upper & two_sided, upper, two_sided], [_UNDER, _SLIGHTLY_UNDER, _OVER])
    reading = np.where(applies & (chi2 != two_sided), _UNCLEAR, binomial)

    total = np.where(tested.any(axis=1), eligible.sum(axis=1), np.nan)
    outcomes = [applies & ~chi2, chi2]
    outcomes += [binomial == kind for kind in (_IN_LINE, _UNDER, _SLIGHTLY_UNDER, _OVER)]
    shares = {
        name: (eligible * ages).sum(axis=1) / total
        for name, ages in zip([*SHARES, "chi2_applies"], [*outcomes, applies], strict=True)
    }
    sheet = with_values(sheet, **tests, **shares, reading=np.where(tested, reading, np.nan))
    rows = sheet.select(list(shares)).iter_rows(named=True)
    verdicts = [
        _verdict(row, n, settings) for row, n in zip(rows, eligible.sum(axis=1), strict=True)
    ]
    return sheet.with_columns(
        accepted=pl.Series([accepted for accepted, _ in verdicts], dtype=pl.Boolean),
        reason=pl.Series([reason for _, reason in verdicts], dtype=pl.String),
    )


def _verdict(
    share: dict[str, Any], eligible: float, settings: CurveSettings
) -> tuple[bool | None, str | None]:
    if share["both_pass"] is None:
        return None, Reason.PENDING if eligible else Reason.NOBODY_ELIGIBLE
    alone = share["chi2_applies"] <= settings.chi2_pass_share
    failures = {
        Reason.FAILS_CHI2: not alone and share["chi2_pass"] <= settings.chi2_pass_share,
        Reason.FAILS_BINOMIAL: share["both_pass"] <= settings.both_pass_share,
    }
    directions = {
        Reason.UNDER: share["under"] > settings.under_share,
        Reason.SLIGHTLY_UNDER: share["slightly_under"] > settings.slightly_under_share,
        Reason.OVER: share["over"] > settings.over_share,
    }
    failed = [reason for reason, holds in failures.items() if holds]
    reasons = failed and ([reason for reason, holds in directions.items() if holds] or failed)
    stated = [*reasons, Reason.BINOMIAL_ALONE] if alone else reasons
    return not failed, "; ".join(stated) or None
