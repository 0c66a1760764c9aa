"""General-to-specific selection of the terms, with a record of every step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...schemas.errors import InputError
from ...schemas.text import Text
from .equation import OWN_LAG, Sample, Term, Z, complete_rows, in_changes
from .regression import Fit, finite, independent, regress
from .shortfall import TooLittleData
from .terms import Decision

MIN_SPARE_PERIODS = 8


@dataclass(frozen=True)
class Step:
    """A decision, the terms it was about, and the model that it left."""

    action: Decision
    tested: Sequence[Term]
    p_value: float | None
    terms: Sequence[Term]
    fit: Fit


def fixed_model(terms: Sequence[Term], series: Sample) -> list[Step]:
    rows = complete_rows(terms, series)
    if not _carries(terms, rows):
        raise _refusal(terms, rows)
    usable = independent(terms, series, rows)
    if repeated := [str(each) for each in terms if each not in usable]:
        raise InputError(
            f"[macro] terms: {', '.join(repeated)} is constant, or a combination of the terms "
            "before it, so it has no coefficient of its own. Remove it."
        )
    return [Step(Decision.FIXED, (), None, terms, regress(terms, series, rows))]


def select_model(
    variables: Sequence[str], series: Sample, *, max_lag: int, alpha: float, keep: Sequence[Term]
) -> list[Step]:
    """Drop the lag of Z, then the longest lags together, then single terms, while p > alpha.

    `variables` run from the strongest down. Every test uses the general model's periods, so the
    information criteria compare; the model that is left is then fitted to all that it can use.
    """
    wanted, general = _general_model(variables, series, max_lag, keep)
    rows = complete_rows(general, series)
    left_out = [each for each in wanted if each not in general]
    steps = [
        Step(
            Decision.SMALLER if left_out else Decision.GENERAL,
            left_out,
            None,
            general,
            regress(general, series, rows),
        )
    ]

    def dropped(tested: Sequence[Term], drop: Decision, retain: Decision | None) -> bool:
        last = steps[-1]
        rest = [each for each in last.terms if each not in tested]
        smaller = regress(rest, series, rows)
        # For one term, this F-test is the t-test.
        p_value = finite(last.fit.compare_f_test(smaller)[1])
        if p_value is None or p_value > alpha:
            steps.append(Step(drop, tested, p_value, rest, smaller))
            return True
        if retain:
            steps.append(Step(retain, tested, p_value, last.terms, last.fit))
        return False

    def free() -> list[Term]:
        protected = [*keep, *_sole_driver(steps[-1].terms)]
        return [each for each in steps[-1].terms if each not in protected]

    if OWN_LAG in free():
        dropped([OWN_LAG], Decision.DROP_OWN_LAG, Decision.KEEP_OWN_LAG)
    for lag in range(max_lag, 0, -1):
        longest = [each for each in free() if each.lag == lag and each.variable != Z]
        if longest and not dropped(longest, Decision.DROP_LONGEST, Decision.KEEP_LONGEST):
            break
    while candidates := free():
        p_values = dict(zip(steps[-1].terms, steps[-1].fit.pvalues[1:], strict=True))
        if not dropped([max(candidates, key=p_values.__getitem__)], Decision.DROP_TERM, None):
            break

    terms, fit = steps[-1].terms, steps[-1].fit
    for driver in _sole_driver(terms):
        if driver not in keep and (p_value := fit.pvalues[terms.index(driver) + 1]) > alpha:
            steps.append(Step(Decision.KEEP_LAST, [driver], float(p_value), terms, fit))
    usable = complete_rows(terms, series)
    if usable.sum() > rows.sum():
        steps.append(Step(Decision.REFIT, (), None, terms, regress(terms, series, usable)))
    rewritten = in_changes(terms)
    if changes := [each for each in rewritten if each not in terms]:
        steps.append(
            Step(Decision.REWRITE, changes, None, rewritten, regress(rewritten, series, usable))
        )
    return steps


def _sole_driver(terms: Sequence[Term]) -> list[Term]:
    """The last macro term is never dropped: without one there would be no scenarios."""
    drivers = [each for each in terms if each.variable != Z]
    return drivers if len(drivers) == 1 else []


def _general_model(
    variables: Sequence[str], series: Sample, max_lag: int, keep: Sequence[Term]
) -> tuple[list[Term], list[Term]]:
    """The model asked for, and the largest part of it that the sample carries."""
    sizes = list(_ever_smaller(variables, max_lag, keep))
    for terms in sizes:
        rows = complete_rows(terms, series)
        if _carries(terms, rows):
            usable = independent(sorted(terms, key=lambda each: each not in keep), series, rows)
            return sizes[0], [each for each in terms if each in usable]
    raise _refusal(sizes[-1], complete_rows(sizes[-1], series))


def _ever_smaller(
    variables: Sequence[str], max_lag: int, keep: Sequence[Term]
) -> Iterator[list[Term]]:
    """Give up lags beyond the first, then the weakest variables, then the first lags."""

    def model(count: int, lags: int, own: Sequence[Term] = (OWN_LAG,)) -> list[Term]:
        terms = [Term(name, lag) for name in variables[:count] for lag in range(lags + 1)]
        return list(dict.fromkeys([*own, *terms, *keep]))

    for lags in range(max_lag, 1, -1):
        yield model(len(variables), lags)
    for count in range(len(variables), 0, -1):
        yield model(count, min(max_lag, 1))
    yield model(1, 0)
    yield model(1, 0, own=())


def _periods_needed(terms: Sequence[Term]) -> int:
    coefficients = len(terms) + 1
    return max(2 * coefficients, coefficients + MIN_SPARE_PERIODS)


def _carries(terms: Sequence[Term], rows: np.ndarray) -> bool:
    return bool(rows.sum() >= _periods_needed(terms))


def _refusal(terms: Sequence[Term], rows: np.ndarray) -> TooLittleData:
    reason = Text(
        "A macro model with {coefficients} coefficients needs {needed} periods with Z and all "
        "its terms, and there are {found}. Load more history, or use fewer terms or a shorter "
        "[macro] period_months.",
        "Um modelo macro com {coefficients} coeficientes precisa de {needed} períodos com Z e "
        "todos os seus termos, e há {found}. Carregue mais histórico, ou use menos termos ou um "
        "[macro] period_months mais curto.",
    )
    return TooLittleData(
        reason.format(
            coefficients=len(terms) + 1, needed=_periods_needed(terms), found=int(rows.sum())
        )
    )
