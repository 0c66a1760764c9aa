"""The model as it would have been fitted at any date, from one count of the book."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...schemas.errors import Skipped
from ...schemas.months import month_number
from ...schemas.settings.pd_model import PdModelSettings
from ...schemas.text import Text
from .cells import monthly_moves
from .fitting import Fit, fit_model
from .model import in_order
from .terms import Exit

# Half-lives. Without Z only recency follows the times; with it, the fit needs a whole cycle.
_WITHOUT_Z, _WITH_Z = 12, 48
NO_MOVES = Text(
    "No operation out of default is followed from one delivery to the next. Load more months.",
    "Nenhuma operação fora de incumprimento é seguida de uma entrega para a seguinte. Carregue "
    "mais meses.",
)


def estimate(
    counts: pl.DataFrame,
    loaded: Sequence[int],
    *,
    step: int,
    grades: Sequence[str],
    settings: PdModelSettings,
    z: Mapping[int, float] | None = None,
) -> Fit:
    """Fit on what the table `pd_moves` knew in the last of the months `loaded`."""
    moves = monthly_moves(counts, loaded, step)
    if moves.is_empty():
        raise Skipped(NO_MOVES)
    known = counts.select("segment", "arrears").filter(counts["month"] <= loaded[-1])
    classes = {*known["arrears"].unique(), *moves["move"].unique()} - {*Exit}
    return fit_model(
        moves,
        segments=sorted(known["segment"].unique()),
        classes=in_order(classes),
        grades=grades,
        step=step,
        half_life=settings.half_life_months or (_WITH_Z if z else _WITHOUT_Z),
        z=z,
        reversion_months=settings.reversion_months,
    )


def z_by_month(factor: pl.DataFrame, loaded: Sequence[int], step: int) -> dict[int, float]:
    """The Z of the move from each month: that of its period, or of the nearest with one."""
    known = factor.drop_nulls("z").sort("period")
    if len(known) < 2:
        return {}
    ends, z = [month_number(name) for name in known["period"]], known["z"].to_numpy()
    ahead = np.add.outer(loaded[:-1], np.arange(1, step + 1))
    values = z[np.searchsorted(ends, ahead).clip(max=len(z) - 1)].mean(axis=1)
    return dict(zip(loaded[:-1], values.tolist(), strict=True))
