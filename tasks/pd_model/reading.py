"""Each operation's drivers as they stood when it was first seen, from extract or application."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from ..reading.table import UserTable, read_in_shares
from ..runtime.declared import fingerprint
from ..runtime.handover import Output, Run
from ..runtime.pieces import scanned
from ..runtime.store import find_result, result_key, store_result
from ..runtime.workspace import private_folder
from ..scorecard.reading import names_of
from ..warehouse.book import ONE_LARGE_JOB_AT_A_TIME, Book
from ..warehouse.parts import Stored
from .drivers import Drivers, DriverScores

# Drivers are fitted on about so many operations, or on up to the second to have the third troubled.
_USUAL, _MOST, _TROUBLED = 200_000, 1_000_000, 40_000
_APPLIED = "applied_drivers"


@dataclass(frozen=True)
class Sources:
    """The drivers in the extract, and those in a copy of the applications, named by position."""

    extract: Sequence[str]
    applied: Sequence[str]
    applications: Stored | None

    def values(self, book: Book, operations: pl.DataFrame) -> dict[str, pl.Series]:
        """For the rows of `operation_id` and `id`. The extract's are text."""
        found = _delivered(book, operations, self.extract) if self.extract else {}
        if self.applications:
            ids = operations.lazy().select("id").with_row_index("row")
            own = ids.join(scanned(self.applications), "id").drop("id").collect()
            places = pl.repeat(None, len(operations), dtype=pl.UInt32, eager=True)
            places.scatter(own["row"], pl.int_range(len(own), dtype=pl.UInt32, eager=True))
            found |= {name: own[str(at)].gather(places) for at, name in enumerate(self.applied)}
        return found

    def scores(
        self, book: Book, fits: Sequence[DriverScores | None], since: int
    ) -> list[pl.DataFrame | None]:
        """Under each fit, those of the operations on the book in that month or later."""
        if not any(fits):
            return [None] * len(fits)

        def read() -> tuple[pl.Series, dict[str, pl.Series]]:
            operations = book.query("sql/pd_model/ids.sql", month=since)
            return operations["operation_id"], self.values(book, operations)

        whole = since == book.first_month
        operations, values = book.handed_on(("drivers", self), read) if whole else read()
        return [fit and fit.of(operations, values) for fit in fits]


NO_DRIVERS = Sources((), (), None)


def find_sources(run: Run, names: Sequence[str]) -> Sources:
    """A name that both have is taken from the extract."""
    names, extract = sorted(set(names)), []
    if names and "drivers" in run.book.columns:
        sample = _sample(run.book)
        operations = sample.query("sql/pd_model/ids.sql", month=run.book.first_month)
        extract = [name for name, x in _delivered(sample, operations, names).items() if x.count()]
    applied = [name for name in names if name not in extract]
    return Sources(extract, applied, _applications(run, applied) if applied else None)


def read_drivers(run: Run, sources: Sources) -> Drivers | None:
    """Those that the drivers are fitted on: in a large book, a sample of whole obligors."""
    if not (sources.extract or sources.applied):
        return None
    return run.book.handed_on(("sample", sources), lambda: _sampled(run.book, sources))


def _sampled(book: Book, sources: Sources) -> Drivers:
    sample = _sample(book)
    lives = sample.query("sql/pd_model/first_seen.sql")
    values = sources.values(sample, lives)
    for name in sources.extract:
        numbers = values[name].cast(pl.Float64, strict=False)
        if numbers.count() == values[name].count() and numbers.is_finite().all():
            values[name] = numbers
    if sources.applications and not any(values[name].count() for name in sources.applied):
        known = scanned(sources.applications).join(lives.lazy(), "id", how="semi")
        if known.select(pl.len()).collect().item() == 0:
            raise InputError(
                "No identifier in [scorecard] applications is an operation of the book, so it "
                "gives no drivers. Write the identifiers as the extracts do (007 and 7 differ)."
            )
    return Drivers(lives.drop("id"), dict(sorted(values.items())))


def _sample(book: Book) -> Book:
    if book.contents.spells <= _USUAL:
        return book
    operations, troubled = book.query("sql/pd_model/troubled.sql").row(0)
    return book.sample(max(min(operations // _USUAL, troubled // _TROUBLED), operations // _MOST))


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
    with ONE_LARGE_JOB_AT_A_TIME:
        if not (found := find_result(run.workspace, _APPLIED, key)):
            with tempfile.TemporaryDirectory(dir=private_folder(run.workspace, "scratch")) as name:
                files, kinds = [], set()
                for table, _ in read_in_shares(path, settings.input, keys):
                    files.append(Path(name) / f"{len(files)}.parquet")
                    (given := _given(table, keys, names)).write_parquet(files[-1])
                    kinds.add(tuple(given.dtypes))
                if len(kinds) > 1:
                    raise InputError(
                        f"{path.name} has a stray word among the numbers of {' or '.join(names)}. "
                        "Correct it, or leave the cell empty."
                    )
                copy = Output({}, pieces={_APPLIED: files})
                found = store_result(run.workspace, _APPLIED, key, copy)
    return Stored(found.path(f"{_APPLIED}.parquet"))


def _given(table: UserTable, keys: Sequence[str], names: Sequence[str]) -> pl.DataFrame:
    if unknown := [name for name in names if table.find(name) is None]:
        raise _unknown(unknown[0])
    headers = map(table.require, names)
    columns: Mapping[str, pl.Series] = {
        str(place): table.numbers(header) if table.is_numeric(header) else table.text(header)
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
