"""The quick ways to take values give what the plain ones do."""

import numpy as np
import polars as pl
import pytest

from creditflow.tasks.gathering import fully_joined, gathered, looked_up, places_among
from creditflow.tasks.reading.distinct import coded


@pytest.mark.parametrize("size", [5, 40_000])
@pytest.mark.parametrize("kind", [np.int8, np.int32, np.uint64])
def test_a_table_is_looked_up_as_numpy_does(size, kind):
    rng = np.random.default_rng(0)
    table = rng.integers(0, np.iinfo(kind).max, size, dtype=kind)
    places = np.append(rng.integers(0, size, size), -1).astype(np.int32)
    assert looked_up(table, places).tolist() == table[places].tolist()


@pytest.mark.parametrize(
    "column",
    [
        *(pl.Series("x", x, pl.Int32) for x in ([1, 2, 3], [0, None, -1], [None] * 3)),
        *(pl.Series("x", x) for x in ([0.5, 1.5, None], ["a", "b", None], [True, None, False])),
        pl.Series("x", [-128, None, 127], pl.Int8),
    ],
)
@pytest.mark.parametrize("kind", [np.int32, np.uint32, np.int64])
def test_a_column_keeps_its_name_type_and_blanks(column, kind):
    taken = gathered(column, np.array([2, 1, 1, 0], kind))
    assert taken.equals(column.gather([2, 1, 1, 0]), check_dtypes=True, check_names=True)


@pytest.mark.parametrize("spread", [1.01, 1.5, 4])
def test_cells_too_rare_for_the_sample_are_coded_too(spread):
    numbers = pl.Series(np.random.default_rng(0).zipf(spread, 60_000)).cast(pl.String)
    column = numbers.scatter([7, 50_001], None)
    distinct, codes = coded(column)
    assert distinct.is_unique().all()
    assert distinct.gather(codes).equals(column)


@pytest.mark.parametrize("size", [0, 50, 40_000])
@pytest.mark.parametrize("kept_bits", [64, 16])
def test_texts_are_placed_as_by_a_dictionary_even_if_hashes_collide(size, kept_bits, monkeypatch):
    real, scale = pl.Series.hash, np.uint64(1 << 64 - kept_bits)
    monkeypatch.setattr(pl.Series, "hash", lambda x: pl.Series(real(x).to_numpy() // scale * scale))
    rng = np.random.default_rng(size)
    known = [None, *(f"é{x}" for x in rng.permutation(size))]
    texts = [None, *(f"é{x}" for x in rng.integers(0, 2 * size + 1, size))]
    places = {text: place for place, text in enumerate(known) if text}
    found = places_among(*(pl.Series(x, dtype=pl.String) for x in (texts, known)))
    assert found.to_list() == [places.get(text) for text in texts]


@pytest.mark.parametrize("size", [1, 40_000])
def test_a_full_join_is_that_of_polars(size):
    rng = np.random.default_rng(0)
    one, other = (
        pl.DataFrame({"id": rng.permutation(2 * size)[:size].astype(str), name: rng.random(size)})
        for name in "ab"
    )
    expected = one.join(other, "id", "full", coalesce=True)
    assert fully_joined(one, other, "id").sort("id").equals(expected.sort("id"))
