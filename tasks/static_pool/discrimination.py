"""How well grades tell those who default from those who do not."""

from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy.special import ndtr

from ...schemas.errors import InputError
from ..measures import area_under_roc
from .calibration import grade_counts


@dataclass(frozen=True)
class Auc:
    """The area under the ROC curve, and its test.

    Attributes:
        value: The chance that a defaulter had a worse grade than a survivor; None without both.
        std_error: DeLong's standard error; None without two of each.
        p_value: Small when the AUC has fallen; None without an initial AUC and an error above 0.
    """

    value: float | None
    std_error: float | None = None
    p_value: float | None = None


def auc(obligors: ArrayLike, defaults: ArrayLike, *, initial: float | None = None) -> Auc:
    """The area under the ROC curve of grades given best first, ties counting a half.

    The standard error is that of DeLong, DeLong and Clarke-Pearson (1988). The p-value is small
    when the AUC has fallen from `initial`, which the ECB's test takes as known.

    Args:
        obligors: How many held each grade at the start, best grade first.
        defaults: How many of each grade defaulted.
        initial: The AUC at initial validation, if it is to be tested against.

    Returns:
        An `Auc`.

    Example:
        >>> from creditflow.tasks.static_pool import auc
        >>> area = auc([100, 200, 150, 60], [1, 4, 9, 8], initial=0.8)
        >>> round(area.value, 3), round(area.std_error, 3), round(area.p_value, 3)
        (0.729, 0.052, 0.086)
    """
    held, bad = grade_counts(obligors, defaults)
    if initial is not None and not 0 <= initial <= 1:
        raise InputError(f"initial must be an AUC from 0 to 1, such as 0.8, not {initial}.")
    good = held - bad
    bads, goods = bad.sum(), good.sum()
    if not (bads and goods):
        return Auc(None)
    area, error = area_under_roc(good, bad)
    if min(bads, goods) < 2:
        return Auc(area)
    testable = initial is not None and error > 0
    return Auc(area, error, float(ndtr((area - (initial or 0)) / error)) if testable else None)
