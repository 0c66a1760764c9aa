"""The stage of expected credit loss.

ecl(scale=rating_scale, scenarios=scenarios, curves=curve_backtest)
"""

from ...schemas.settings import CurveSettings
from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage

NO_EXPOSURE = Text("The last month read has no exposures.", "O último mês lido não tem exposições.")
NO_LGD = Text(
    "No operation has an LGD, and none is assumed. Add an lgd column to the extract, or set "
    "[ecl] lgd for the book or for each segment.",
    "Nenhuma operação tem LGD, e não se presume nenhuma. Junte uma coluna lgd ao extrato, ou "
    "defina [ecl] lgd para a carteira ou para cada segmento.",
)


def _has_amounts(run: Run) -> None:
    if "exposure" not in run.book.columns:
        raise Skipped(NO_EXPOSURE)
    if "lgd" not in run.book.columns and run.settings.ecl.lgd is None:
        raise Skipped(NO_LGD)


ecl = Stage(
    "ecl",
    "ecl.steps:provide",
    # All but the first are for estimating the preceding cut-off.
    settings=[
        *("ecl", "ratings", "macro", "input"),
        *(f"curves.{key}" for key in CurveSettings.model_fields if "supplied" not in key),
    ],
    book=True,
    large=True,
    requires=_has_amounts,
    optional=["scale", "scenarios", "curves"],
)
