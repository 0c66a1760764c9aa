"""Numbers as a reader of each language expects them."""

import math
from decimal import Decimal
from numbers import Integral

from ...schemas.months import month_name
from ...schemas.text import Language, local_number
from .blocks import Format

MISSING = "–"


def shown(value: float | Decimal | None, format: Format, language: Language) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    if format == "month":
        return month_name(round(value))
    if format == "plain":
        return local_number(f"{value:g}" if value % 1 else f"{value:.0f}", language)
    if isinstance(value, Integral) and format in ("number", "text"):
        format = "count"
    return local_number(_english(float(value), format), language).replace("-", "−")


def tick(value: float, step: float, format: Format, language: Language) -> str:
    """An axis label, with just the decimals that tell it from its neighbours."""
    if format in ("month", "plain"):
        return shown(value, format, language)
    suffix = ""
    if format == "share":
        value, step, suffix = value * 100, step * 100, "%"
    elif step >= 100_000 and value:
        value, step, suffix = value / 1e6, step / 1e6, " M"
    decimals = next((d for d in range(10) if abs(round(step, d) - step) < step / 1000), 10)
    return local_number(f"{value + 0.0:,.{decimals}f}", language).replace("-", "−") + suffix


def _english(value: float, format: Format) -> str:
    size = abs(value)
    if format == "share":
        # A small probability is not zero, and must not look it.
        if 0 < size < 0.000001:
            return "< 0.0001%" if value > 0 else "0.00%"
        return f"{value:,.{4 if 0 < size < 0.0001 else 3 if 0 < size < 0.001 else 2}%}"
    if format == "p":
        return "< 0.0001" if value < 0.0001 else f"{value:.4f}"
    if format == "count" and value % 1 and size < 100:
        return f"{value:z.1f}"
    if format == "change":
        return f"{round(value):+,}" if round(value) else "0"
    if format in ("count", "money"):
        return f"{round(value):,}"
    if 0 < size < 1e-6:
        return f"{value:.2e}"
    decimals = max(0, 3 - math.floor(math.log10(float(f"{size:.4g}")))) if size else 0
    return f"{value:,.{decimals}f}"
