"""The operations that the drivers are fitted on: in a large book, those of some obligors."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ..curves.exits import IN_DEFAULT, ON_WATCH
from ..reading.evidence import words_are_stray
from ..runtime.pieces import scanned
from ..tallies import by_key, changes, of_each
from ..warehouse.book import Book
from ..warehouse.session import narrow_frame
from .drivers import Drivers
from .following import Follower
from .reading import one_in


def sampled_drivers(book: Book, follower: Follower) -> Drivers | None:
    sources = follower.sources
    if not sources.names:
        return None
    return book.remembered(
        ("sample", follower.ranks.rows(), sources), lambda: _read(book, follower)
    )


def _read(book: Book, follower: Follower) -> Drivers:
    sources = follower.sources
    found = pl.concat(book.each("operation", _first_seen, follower, one_in(book)))
    found = found.sort("print", "id")
    values = {name: found[str(at)] for at, name in enumerate(sources.names)}
    values |= {name: _as_numbers(name, values[name], found["id"]) for name in sources.extract}
    if sources.applications and not any(values[name].count() for name in sources.applied):
        known = scanned(sources.applications).join(found.lazy(), "id", how="semi")
        if known.select(pl.len()).collect().item() == 0:
            raise InputError(
                "No identifier in [scorecard] applications is an operation of the book, so it "
                "gives no drivers. Write the identifiers as the extracts do (007 and 7 differ)."
            )
    return Drivers(found.drop("id"), {name: own.alias(name) for name, own in values.items()})


def _as_numbers(name: str, texts: pl.Series, ids: pl.Series) -> pl.Series:
    """A driver of the extract, unless it is of categories."""
    numbers = texts.cast(pl.Float64, strict=False)
    words = (texts.is_not_null() & ~numbers.is_finite().fill_null(False)).arg_true()
    if len(words) and words_are_stray(len(words), texts.count(), texts.n_unique()):
        raise InputError(
            f"The driver {name!r} holds numbers, but {texts[words[0]]!r} for operation "
            f"{ids[words[0]]!r} when it was first seen. Correct that cell or leave it empty, and "
            "load the month again with `creditflow ingest --replace`."
        )
    return texts if len(words) else numbers


def _first_seen(book: Book, follower: Follower, share: int) -> pl.DataFrame:
    """As `Drivers.lives`, with the `id`, and the drivers named by their places."""
    lives, operations, values = follower.follow(book)
    with book.session() as connection:
        spells = narrow_frame(connection, "sql/pd_model/families.sql", one_in=share)
    keys, start = lives["operation_id"], lives["first_month"]
    firsts = np.flatnonzero(lives["first"])
    own = spells["operation_id"].to_numpy()
    life = of_each(own, by_key(keys.take(firsts), np.arange(len(firsts), dtype=np.int32)))
    arriving = start.take(firsts).take(life) == spells["first_month"].to_numpy()
    own, life = own[arriving], life[arriving]
    first = firsts.take(life)

    def first_in(state: int) -> np.ndarray:
        rows = np.flatnonzero(lives["state"] >= state)
        rows = rows[changes(keys.take(rows))]
        return of_each(own, by_key(keys.take(rows), start.take(rows)))

    places = np.arange(len(operations), dtype=np.uint32)
    row = of_each(own, by_key(operations["operation_id"].to_numpy(), places))
    drivers = (values[name].alias(str(at)) for at, name in enumerate(follower.sources.names))
    return operations.with_columns(drivers)[row].with_columns(
        family=spells["family"].filter(arriving),
        segment=lives["segment"].take(first),
        rank=lives["coded"].take(first) % (follower.coding.grades + 1),
        entered=start.take(first),
        last_seen=lives["last_month"].take(np.append(firsts, len(start)).take(life + 1) - 1),
        troubled=first_in(ON_WATCH),
        defaulted=first_in(IN_DEFAULT),
    )
