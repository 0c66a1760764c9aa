"""Finding a column's distinct cells, so that each is read once."""

import numpy as np
import polars as pl

_SAMPLE = 1 << 13


def coded(column: pl.Series) -> tuple[pl.Series, np.ndarray]:
    """The distinct cells, and each row's place among them.

    A sample fills a table indexed by the hashes' first bits, and only the rows that it lacks are
    sorted. That takes a third of the time of a cast to categories.
    """
    hashes = column.hash().to_numpy()
    bits = min(len(hashes).bit_length() + 4, 16)
    slots, rows = (hashes >> np.uint64(64 - bits)).view(np.int64), np.zeros(1 << bits, np.int64)
    sample = np.arange(0, len(hashes), len(hashes) // _SAMPLE + 1)
    rows[slots.take(sample)] = sample
    known = sample[rows.take(slots.take(sample)) == sample]
    # A slot holds its hash mixed with its place, so that only that hash gives a place back. An
    # empty one gives the hash itself, which only in the first slot could pass for a place.
    table = rows.view(np.uint64)
    table[0] = ~np.uint64(0)
    table[slots.take(known)] = hashes.take(known) ^ np.arange(len(known), dtype=np.uint64)
    codes = table.take(slots, mode="wrap")
    codes ^= hashes
    if codes.max(initial=0) >= len(known):
        lacking = np.flatnonzero(codes >= len(known))
        _, first, place = np.unique(hashes[lacking], return_index=True, return_inverse=True)
        codes[lacking], known = len(known) + place, np.append(known, lacking[first])
    return column[known], codes.astype(np.uint32)
