"""The waterfall from the opening provision to the closing one."""

from collections.abc import Mapping
from itertools import accumulate

from ....schemas.text import Text
from ...report.blocks import Axis, Chart, Series, Tone
from ..terms import MOVEMENTS, Cause
from .labels import cause_label

_HALF_WIDTH = 0.32


def waterfall(title: Text, amounts: Mapping[str, float]) -> Chart:
    """The balances are marks and not bars, so that the axis can leave zero and show the causes."""
    causes = [cause for cause in MOVEMENTS if amounts[cause]]
    levels = list(accumulate((amounts[x] for x in causes), initial=amounts[Cause.OPENING]))

    def floating(label: Text, sign: int, tone: Tone) -> Series:
        places = [i for i, cause in enumerate(causes, start=1) if sign * amounts[cause] > 0]
        # A band with a gap after every two points is a row of floating bars.
        x = [at for i in places for at in (i - _HALF_WIDTH, i + _HALF_WIDTH, i)]
        low, high = ([at for i in places for at in (*[levels[i - k]] * 2, None)] for k in (1, 0))
        return Series(label, "band", x, low=low, high=high, tone=tone)

    x = [at for i in range(len(levels)) for at in (i, i + 1, i + 1)]
    y = [at for level in levels for at in (level, level, None)]
    names = [cause_label(cause) for cause in (Cause.OPENING, *causes, Cause.CLOSING)]
    return Chart(
        title,
        Axis(Text("Cause", "Causa"), "text", categories=names),
        Axis(Text("Provision (book's currency)", "Imparidade (moeda da carteira)"), "money"),
        [
            Series(Text("Balance", "Saldo"), "points", [0, len(levels)], [levels[0], levels[-1]]),
            floating(Text("Increase", "Reforço"), 1, "bad"),
            floating(Text("Decrease", "Redução"), -1, "good"),
            Series(Text("Running total", "Acumulado"), "line", x, y),
        ],
        wide=True,
    )
