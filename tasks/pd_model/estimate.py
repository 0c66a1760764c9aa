"""The model from the counts of one view of the book."""

from collections.abc import Sequence

import polars as pl

from ...schemas.errors import Skipped
from ...schemas.text import Text
from ..runtime.handover import Tables
from ..tallies import Map
from .fitting import Fit, fit_model
from .model import in_order
from .weights import Weights

NO_MOVES = Text(
    "No operation out of default is followed from one delivery to the next. Load more months.",
    "Nenhuma operação fora de incumprimento é seguida de uma entrega para a seguinte. Carregue "
    "mais meses.",
)


def estimate(
    counts: Tables,
    weights: Weights,
    grades: Sequence[str],
    reversion_months: int,
    each: Map = map,
) -> Fit:
    moves, seen = counts["moves"], counts["seen"]
    if moves.is_empty():
        raise Skipped(NO_MOVES)
    defaults = counts["defaults"].filter(on_arrival=0).sort("month")
    at = defaults["month"].to_numpy() - weights.step - weights.months.start
    defaults = defaults.with_columns(recency=weights.recency[at]).filter(pl.col("recency") > 0)
    return fit_model(
        moves,
        seen,
        defaults,
        segments=sorted(seen["segment"].unique()),
        classes=in_order(seen["arrears"].unique()),
        grades=grades,
        step=weights.step,
        cycle=weights.cycle,
        reversion_months=reversion_months,
        each=each,
    )
