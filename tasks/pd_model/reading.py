"""Each operation's drivers as they stood when it was first seen, from extract or application."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from filelock import FileLock

from ...schemas.errors import InputError
from ...schemas.settings import InputSettings
from ..gathering import at_places, places_among
from ..reading.table import UserTable, read_in_shares
from ..runtime.declared import fingerprint
from ..runtime.handover import Output, Run
from ..runtime.pieces import discard, scanned, within, written
from ..runtime.store import find_result, result_key, store_result
from ..runtime.workspace import private_folder
from ..scorecard.reading import names_of
from ..warehouse.book import Book
from ..warehouse.parts import Sample, Shard, Stored
from ..warehouse.room import place_in_room

# Drivers are fitted on about so many operations, or on up to the second to have the third troubled.
_USUAL, _MOST, _TROUBLED = 200_000, 1_000_000, 40_000
_APPLIED = "applied_drivers"


@dataclass(frozen=True)
class Sources:
    """The drivers in the extract, and those in a copy of the applications, named by position."""

    extract: Sequence[str]
    applied: Sequence[str]
    applications: Stored | None

    @property
    def names(self) -> list[str]:
        return sorted([*self.extract, *self.applied])

    def read(self, book: Book) -> tuple[pl.DataFrame, dict[str, pl.Series]]:
        """Every operation, and what `of` gives. Without drivers nothing is read."""
        if not self.names:
            return pl.DataFrame(), {}
        return (operations := book.query("sql/pd_model/ids.sql")), self.of(book, operations)

    def of(self, book: Book, operations: pl.DataFrame) -> dict[str, pl.Series]:
        """The values of these operations' drivers. The extract's are text."""
        values = {}
        if self.applications:
            applied = _applied(book, self.applications, operations["id"])
            known = at_places(applied.drop("id"), places_among(operations["id"], applied["id"]))
            values = dict(zip(self.applied, known, strict=True))
        return values | (_delivered(book, operations, self.extract) if self.extract else {})


NO_DRIVERS = Sources((), (), None)


def find_sources(run: Run, names: Sequence[str]) -> Sources:
    """A name that both have is taken from the extract."""
    names, extract = sorted(set(names)), []
    if names and "drivers" in run.book.columns:
        sample = run.book.sample(one_in(run.book))
        operations = sample.query("sql/pd_model/ids.sql")
        extract = [name for name, x in _delivered(sample, operations, names).items() if x.count()]
    applied = [name for name in names if name not in extract]
    return Sources(extract, applied, _applications(run, applied) if applied else None)


def one_in(book: Book) -> int:
    """Of how many obligors one is needed to fit the drivers."""
    if book.contents.spells <= _USUAL:
        return 1
    name = "sql/pd_model/troubled.sql"
    counts = book.remembered((name,), lambda: book.count(name, by="operation", keys=["one"]))
    _, operations, troubled = counts.row(0)
    return max(min(operations // _USUAL, troubled // _TROUBLED), operations // _MOST, 1)


def _applied(book: Book, file: Stored, ids: pl.Series) -> pl.DataFrame:
    """The applications of these operations and a few others, without holding all the file."""
    rows = within(scanned(file), book, "id")
    if not isinstance(book.part, Shard | Sample):
        return rows.collect()
    marks = np.zeros(1 << len(ids).bit_length() + 4, bool)

    def places(texts: pl.Series) -> np.ndarray:
        return texts.hash().to_numpy().view(np.int64) & len(marks) - 1

    marks[places(ids)] = True
    batches = (some.filter(marks.take(places(some["id"]))) for some in rows.collect_batches())
    return pl.concat([rows.clear().collect(), *batches])


def _delivered(book: Book, operations: pl.DataFrame, names: Sequence[str]) -> dict[str, pl.Series]:
    firsts = book.query("sql/pd_model/first_drivers.sql", drivers=list(names))
    found = operations.join(firsts, "operation_id", how="left", maintain_order="left")["drivers"]
    return {name: found.list.get(place, null_on_oob=True) for place, name in enumerate(names)}


def _applications(run: Run, names: Sequence[str]) -> Stored:
    """Kept in the store, since several stages need them and the file may be long."""
    settings, path = run.settings, run.settings.scorecard.applications
    if path is None:
        raise _unknown(names[0])
    keys = names_of("operation_id", settings)
    described = fingerprint([path, settings.input, names, keys], run.workspace)
    key = result_key(_APPLIED, {"read": described})
    # The stages may be in two processes.
    with FileLock(private_folder(run.workspace, "lock") / _APPLIED):
        if not (found := find_result(run.workspace, _APPLIED, key)):
            with place_in_room(run.book.engine):
                shares = run.book.once(_read_drivers, Stored(path), settings.input, keys, names)
            copy = Output({}).with_rows(**{_APPLIED: shares})
            found = store_result(run.workspace, _APPLIED, key, copy)
    return Stored(found.path(f"{_APPLIED}.parquet"))


def _read_drivers(
    book: Book, file: Stored, options: InputSettings, keys: Sequence[str], names: Sequence[str]
) -> list[Stored]:
    shares, kinds = [], set()
    try:
        for table, _ in read_in_shares(file.path, options, keys):
            shares.append(written(book, given := _given(table, keys, names)))
            kinds.add(tuple(given.dtypes))
        if len(kinds) > 1:
            raise InputError(
                f"{file.path.name} has a stray word among the numbers of {' or '.join(names)}. "
                "Correct it, or leave the cell empty."
            )
    except InputError:
        discard(shares)
        raise
    return shares


def _given(table: UserTable, keys: Sequence[str], names: Sequence[str]) -> pl.DataFrame:
    if unknown := [name for name in names if table.find(name) is None]:
        raise _unknown(unknown[0])
    headers = map(table.require, names)
    columns: Mapping[str, pl.Series] = {
        str(place): table.numbers(header)
        if table.is_numeric(header, strays=True)
        else table.text(header)
        for place, header in enumerate(headers)
    }
    given = pl.DataFrame({"id": table.text(table.require(*keys)), **columns})
    if given["id"].hash().n_unique() == len(given):
        return given
    # Applications that share an id and disagree say nothing of the operation.
    return given.unique(maintain_order=True).filter(pl.col("id").is_unique())


def _unknown(name: str) -> InputError:
    return InputError(
        f"[pd_model] drivers names {name!r}, which no operation has in its first month and which "
        "is no column of [scorecard] applications. Correct the name, or remove it."
    )
