"""How the demo's defaults are worked out, and the LGD that follows.

In each month a case cures, or closes with a sale and a write-off of the rest, or stays open and
pays a little. Cures come early and sales late, so closed cases alone misstate the LGD.
"""

import numpy as np
from numpy.typing import NDArray

LONGEST = 36
# By months in default so far, from 0, which is never used, to the longest.
CURES = np.repeat([0, 0.04, 0.01, 0], [1, 4, 8, 24])
CLOSES = np.repeat([0, 0.02, 0.09, 1], [1, 6, LONGEST - 7, 1])
# The mean share of the balance that an open case pays in a month.
COLLECTS = 0.008


def lgd_curve(sale: float, rate: float, cured_worth: float = 1) -> NDArray[np.float64]:
    """The LGD from the first month in default to the longest, at a yearly effective `rate`.

    A sale brings the share `sale` of the balance on average, and a cure `cured_worth`.
    """
    worth = np.zeros(LONGEST + 2)
    for month in range(LONGEST, 0, -1):
        stays = 1 - CURES[month] - CLOSES[month]
        open_worth = COLLECTS + (1 - COLLECTS) * worth[month + 1]
        total = CURES[month] * cured_worth + CLOSES[month] * sale + stays * open_worth
        worth[month] = total / (1 + rate) ** (1 / 12)
    return 1 - worth[1:-1]


def sale_for(lgd: float, rate: float) -> float:
    """The mean share that a sale must bring for this to be the LGD at default."""
    nothing, everything = lgd_curve(0, rate)[0], lgd_curve(1, rate)[0]
    return float((nothing - lgd) / (nothing - everything))
