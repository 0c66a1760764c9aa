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
_LONG = 10_000
_RULES = {
    "greater_than": pl.Expr.gt,
    "greater_than_or_equal_to": pl.Expr.ge,
    "less_than_or_equal_to": pl.Expr.le,
    "isin": lambda values, allowed: values.is_in(list(allowed)),
    "str_matches": lambda values, pattern: values.str.contains(f"^(?:{pattern})"),
}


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
    return name in models() and not issubclass(models()[name], Handover)


def unit_of(table: str, column: str) -> str | None:
    return (schemas()[table].columns[column].metadata or {}).get("unit")


@cache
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
            if not _passes_at_once(name, frame):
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


def _passes_at_once(name: str, frame: pl.DataFrame) -> bool:
    if frame.schema != polars_schema(name):
        return False
    try:
        _fused(name, _rises(name, frame)).validate(frame, lazy=True)
    except SchemaErrors:
        return False
    return True


def _rises(name: str, frame: pl.DataFrame) -> bool:
    """Whether the last column of a long table's key does at every row, so that no key repeats."""
    if not (key := schemas()[name].unique) or len(frame) < _LONG:
        return False
    values = frame[key if isinstance(key, str) else key[-1]]
    return not values.has_nulls() and (values.slice(1) > values.head(-1)).all()


@cache
def _fused(name: str, distinct: bool) -> pa.DataFrameSchema:
    """The schema with all its columns' rules as one check, since Pandera runs a query for each.

    It only says whether a frame passes. A rule that is not known here makes it say no.
    """
    schema, holds = schemas()[name], [pl.lit(True)]
    for key, field in schema.columns.items():
        values = pl.col(key)
        holds.append((values.null_count() == 0) | field.nullable)
        holds += [values.is_unique().all()] * field.unique
        for rule in field.checks:
            test, bounds = _RULES.get(rule.name or ""), (rule.statistics or {}).values()
            holds.append(test(values, *bounds).all() if test else pl.lit(False))
        if polars_schema(name)[key].is_float():
            holds.append(values.is_finite().all())

    def all_hold(data: pa.PolarsData) -> pl.LazyFrame:
        # The streaming engine takes longer to start than this takes on most tables.
        return data.lazyframe.select(pl.all_horizontal(holds)).collect(engine="in-memory").lazy()

    others = [rule for rule in schema.checks or [] if rule.name != "numbers_are_finite"]
    return pa.DataFrameSchema(
        checks=[pa.Check(all_hold), *others], unique=None if distinct else schema.unique
    )
