"""The data dictionary: a Pandera model for every table, found by the table's name."""

import importlib
import pkgutil
import threading
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from ..errors import CheckError
from .base import Handover, Table

# Pandera keeps its options in one global while it validates.
_ONE_AT_A_TIME = threading.Lock()


@cache
def models() -> dict[str, type[Table]]:
    """Every table's model by name, module by module in the order declared."""
    found = {}
    for entry in pkgutil.iter_modules(__path__):
        for model in vars(importlib.import_module(f"{__name__}.{entry.name}")).values():
            if isinstance(model, type) and issubclass(model, Table):
                name = model.to_schema().name
                # Pandera names a model after its class when it is only a base for others.
                if name != model.__name__:
                    found[name] = model
    return found


@cache
def schemas() -> dict[str, pa.DataFrameSchema]:
    return {name: model.to_schema() for name, model in models().items()}


def is_published(name: str) -> bool:
    return not issubclass(models()[name], Handover)


def unit_of(table: str, column: str) -> str | None:
    return (schemas()[table].columns[column].metadata or {}).get("unit")


def polars_schema(name: str) -> pl.Schema:
    """The column types of a table, for building it from rows."""
    return pl.Schema({key: field.dtype.type for key, field in schemas()[name].columns.items()})


def from_rows(name: str, rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), polars_schema(name), orient="row")


def conformed(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    """Just the columns of a table, in its order and with its types."""
    return frame.select(pl.col(key).cast(kind) for key, kind in polars_schema(name).items())


def check(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    """Return the frame if it is a valid table `name`; else say which rules it breaks."""
    # Said outright, or Pandera would let a variable of the environment turn the checks off.
    whole = config_context(
        validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA
    )
    try:
        with _ONE_AT_A_TIME, whole:
            schemas()[name].validate(frame, lazy=True)
    except SchemaErrors as error:
        broken = error.failure_cases.group_by("column", "check", maintain_order=True).agg(
            pl.len(), pl.col("failure_case").first()
        )
        rules = "; ".join(
            f"{column}: {rule} ({rows} rows, first {case})"
            for column, rule, rows, case in broken.head(5).iter_rows()
        )
        raise CheckError(
            f"Table {name} failed its checks and was not used: {rules}. "
            "This is a fault in creditflow rather than in the input; please report it."
        ) from None
    return frame
