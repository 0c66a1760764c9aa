"""Each operation's drivers as they stood when it was first seen, from extract or application."""

from collections.abc import Sequence

import polars as pl

from ...schemas.errors import InputError
from ..reading.table import read_table
from ..runtime.handover import Run
from ..scorecard.reading import names_of
from .counting import first_seen
from .drivers import Drivers


def read_drivers(run: Run, names: Sequence[str]) -> Drivers | None:
    """A name that both have is taken from the extract."""
    if not names:
        return None
    names = sorted(set(names))
    lives = first_seen(run.book, names)
    values = {}
    for place, name in enumerate(names):
        text = lives["drivers"].list.get(place, null_on_oob=True)
        numbers = text.cast(pl.Float64, strict=False)
        if text.count():
            numeric = numbers.count() == text.count() and numbers.is_finite().all()
            values[name] = numbers if numeric else text
    if absent := [name for name in names if name not in values]:
        values |= _from_applications(run, absent, lives["id"])
    return Drivers(lives.drop("id", "drivers"), {name: values[name] for name in names})


def _from_applications(run: Run, names: Sequence[str], ids: pl.Series) -> dict[str, pl.Series]:
    path = run.settings.scorecard.applications
    table = read_table(path, run.settings.input) if path else None
    unknown = [name for name in names if table is None or table.find(name) is None]
    if table is None or unknown:
        raise InputError(
            f"[pd_model] drivers names {unknown[0]!r}, which no operation has in its first month "
            "and which is no column of [scorecard] applications. Correct the name, or remove it."
        )
    key = table.require(*names_of("operation_id", run.settings))
    headers = [table.require(name) for name in names]
    given = pl.DataFrame(
        {"id": table.text(key)}
        | {
            str(place): table.numbers(header) if table.is_numeric(header) else table.text(header)
            for place, header in enumerate(headers)
        }
    )
    # Applications that share an id and disagree say nothing of the operation.
    given = given.unique().filter(pl.col("id").is_unique())
    if not given["id"].is_in(ids.implode()).any():
        raise InputError(
            f"No {key} in {table.name} is an operation of the book, so it gives no drivers. Write "
            "the identifiers as the extracts do (007 and 7 differ)."
        )
    found = ids.to_frame("id").join(given, "id", how="left", maintain_order="left")
    return {name: found[str(place)] for place, name in enumerate(names)}
