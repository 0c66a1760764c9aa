"""The bank's planned entries, from the settings or from a file."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name, month_ranges
from ...schemas.settings import Settings
from ..measures import Array
from ..reading.table import read_table


def planned_entries(settings: Settings, last_month: int) -> Array | None:
    """Planned entries from the first projected month on, as far as the plan goes."""
    if settings.projection.plan is None:
        volumes = settings.projection.planned_entries
        return np.array(volumes, dtype=float) if volumes else None
    table = read_table(settings.projection.plan, settings.input)
    month, entries = table.require("month", "mes"), table.require("entries", "entradas")
    months, volumes = table.months(month), table.numbers(entries)
    table.refuse(months.is_null(), month, "is blank")
    table.refuse(months.is_duplicated(), month, "is given more than once")
    table.refuse((volumes < 0).fill_null(True), entries, "must be zero or more")
    planned = dict(pl.DataFrame({"month": months, "entries": volumes}).iter_rows())
    needed = range(last_month + 1, max([*planned, last_month + 1]) + 1)
    if missing := [number for number in needed if number not in planned]:
        raise InputError(
            f"{table.name} has no planned entries for {month_ranges(missing)}. Give every month "
            f"from {month_name(last_month + 1)}, or remove [projection] plan."
        )
    return np.array([planned[number] for number in needed], dtype=float)
