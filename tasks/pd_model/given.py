"""The model from a table of counted moves, with no workspace."""

from collections.abc import Sequence

import polars as pl

from ...schemas.errors import InputError
from .fitting import fit_model
from .model import BANDS, HISTORIES, in_order
from .parameters import model_tables
from .tables import evidence_tables
from .terms import Arrears, Exit

_NEEDED = ("segment", "arrears", "history", "months", "move", "operations")


def fit_chain(moves: pl.DataFrame, *, grades: Sequence[str] = ()) -> dict[str, pl.DataFrame]:
    """Fit the model to monthly moves that are already counted. All of them weigh alike.

    The method is set out in docs/methods/pd-model.md.

    Args:
        moves: A row for each `segment`, `arrears` class, `history` and `months` in the class, with
            the `operations` that made a `move` by the next month: to a class, which may be the
            same, "default" or "leave". A rated book adds `grade` and `to_grade`.
        grades: The grades, from best to worst.

    Returns:
        The tables of parameters by name, which `monthly_chances` takes.

    Raises:
        InputError: A column is missing, or a value is unknown or out of range.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.pd_model import fit_chain
        >>> state = dict(segment="all", arrears="current", history="new", months=1)
        >>> counts = [("current", 500), ("default", 2)]
        >>> moves = pl.DataFrame([state | dict(move=to, operations=n) for to, n in counts])
        >>> fit_chain(moves)["pd_model_segments"]["flag"][0]
        'prudent PD: few defaults'
    """
    for name in (*_NEEDED, *(("grade", "to_grade") if grades else ())):
        if name not in moves or (name in _NEEDED and moves[name].has_nulls()):
            raise InputError(f"The moves need a column {name}, with a value in every row.")
    classes = [*Arrears, *(x for x in {*moves["arrears"], *moves["move"]} if x[:6] == "watch ")]
    known = {"arrears": classes, "move": [*classes, *Exit], "history": HISTORIES}
    for name, values in (
        known | dict.fromkeys({"grade", "to_grade"} & {*moves.columns}, grades)
    ).items():
        if strange := sorted(set(moves[name].drop_nulls()) - set(values)):
            raise InputError(f"{strange[0]!r} is no {name}. Use one of: {', '.join(values)}.")
    counted = (
        pl.col("operations").is_finite() & (pl.col("operations") >= 0) & (pl.col("months") > 0)
    )
    if not (moves.select(counted.all()).item() and moves["operations"].sum()):
        raise InputError("Months count from 1, and operations are not negative or all zero.")

    def rank(name: str) -> pl.Expr:
        place = pl.col(name).cast(pl.Enum(grades)).to_physical() + 1 if grades else pl.lit(0)
        return place.cast(pl.Int64).fill_null(0)

    cells = moves.filter(pl.col("operations") > 0).select(
        *("segment", "arrears", "move", "operations"),
        weight=pl.col("operations").cast(pl.Float64),
        history=pl.col("history").cast(pl.Enum(HISTORIES)).to_physical().cast(pl.Int64),
        band=pl.sum_horizontal(pl.col("months") >= start for start in BANDS[1:]).cast(pl.Int64),
        rank=rank("grade"),
        to_rank=rank("to_grade"),
        score=0,
        like=0,
        recency=1.0,
    )
    fit = fit_model(
        cells,
        cells,
        cells.filter(move=Exit.DEFAULT.value),
        segments=sorted(cells["segment"].unique()),
        classes=in_order({*cells["arrears"], *cells["move"]} - {*Exit}),
        grades=grades,
        step=1,
    )
    return model_tables(fit.model, 0) | evidence_tables(fit)
