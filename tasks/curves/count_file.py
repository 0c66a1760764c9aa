"""The file of counts that `creditflow backtest` reads."""

from pathlib import Path

import polars as pl

from ...schemas.settings import Settings
from ..reading.table import read_table
from ..runtime.progress import log
from .backtest import Backtest
from .given import HEADERS
from .single import backtest_counts


def backtest_file(path: Path, settings: Settings) -> Backtest:
    """Backtest the one curve in a file. Unless a column names it, it is called after the file."""
    table = read_table(path, settings.input)
    columns = {
        name: table.integers(table.require(*HEADERS[name]))
        for name in ("age", "eligible", "events")
    }
    for name in ("hazard", "annual_pd", "at_risk"):
        if header := table.find(*HEADERS[name]):
            columns[name] = table.numbers(header)
    if all(name in columns and columns[name].count() for name in ("hazard", "annual_pd")):
        log.warning("%s has annual_pd, which is tested; its hazards are not used.", path.name)
    labels = {"segment": "all", "curve": path.name.partition(".")[0].removeprefix("backtest_")}
    for name in labels:
        if (header := table.find(*HEADERS[name])) and (given := table.text(header)).count():
            labels[name] = given.drop_nulls()[0]
            other = (given != labels[name]).fill_null(False)
            table.refuse(other, header, f"is a second {name}. Give one curve at a time")
    return backtest_counts(pl.DataFrame(columns), path.name, settings.curves, **labels)
