"""Finding the places of many values and taking them, each in the way that is quickest for it."""

import numpy as np
import polars as pl

_MANY = 1 << 14


def gathered(values: pl.Series, places: np.ndarray) -> pl.Series:
    """As `Series.gather`. Polars is slow at single bits, so flags and nulls go as numbers."""
    if values.dtype == pl.Boolean:
        return gathered(values.cast(pl.Int8), places).cast(pl.Boolean)
    if values.has_nulls() and values.dtype.is_signed_integer():
        blank = (values.min() or 0) - 1  # pyright: ignore[reportOperatorIssue]
        taken = gathered(values.fill_null(blank), places)
        return taken.set(taken == blank, None).cast(values.dtype)
    return values.rechunk()[_indexes(places)]


def looked_up(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """As `take`, and not to be written to. Polars is twice as fast for many places."""
    if len(places) < _MANY:
        return table.take(places)
    return pl.Series(table)[_indexes(places)].to_numpy()


def _indexes(places: np.ndarray) -> pl.Series | np.ndarray:
    """Polars takes its own kind of index as it is, and copies any other."""
    if places.dtype == np.int32 and places.min(initial=0) >= 0:
        places = places.view(np.uint32)
    return pl.Series(places) if places.dtype == np.uint32 else places


def places_among(texts: pl.Series, known: pl.Series) -> pl.Series:
    """Each text's place among the `known`, which all differ, or null.

    Sorting their hashes takes a third of the time of a join.
    """
    if min(len(texts), len(known)) < _MANY:
        return _joined_places(texts, known)
    bits = max(len(texts), len(known)).bit_length()
    low = np.uint64((1 << bits) - 1)
    own, theirs = (
        np.sort(x.hash().to_numpy() & ~low | np.arange(len(x), dtype=np.uint64))
        for x in (texts, known)
    )
    nearest = theirs.take(theirs.searchsorted(own & ~low), mode="clip")
    rows, found = (own & low).view(np.int64), np.empty(len(texts), np.uint32)
    found[rows] = nearest & low
    differ = (gathered(known, found) != texts).fill_null(True)
    places = pl.Series(found).set(differ, None)
    # Two of the known may share as much of a hash as was kept.
    missed = rows.compress(nearest ^ own <= low) if differ.any() else rows[:0]
    if len(missed := missed.compress(differ.to_numpy().take(missed))):
        places = places.scatter(np.sort(missed), _joined_places(texts[np.sort(missed)], known))
    return places


def _joined_places(texts: pl.Series, known: pl.Series) -> pl.Series:
    numbered = known.to_frame("text").with_row_index("place")
    return texts.to_frame("text").join(numbered, "text", "left", maintain_order="left")["place"]


def at_places(frame: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """Its rows at these places. A null gives a row of nulls."""
    return pl.DataFrame([column.gather(places) for column in frame])


def fully_joined(one: pl.DataFrame, other: pl.DataFrame, key: str) -> pl.DataFrame:
    """A full join on a key of text, which is their only common column and repeats in neither."""
    places, alone = places_among(one[key], other[key]), np.ones(len(other), bool)
    alone[places.drop_nulls().to_numpy()] = False
    both = one.hstack(at_places(other.drop(key), places))
    return pl.concat([both, other.filter(alone)], how="diagonal")
