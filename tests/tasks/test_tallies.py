"""Packed keys count and order as plain Python does, also where they are too wide to pack."""

from collections import Counter

import numpy as np
import pytest

from creditflow.tasks.tallies import order_of, tallied


@pytest.mark.parametrize("rows", [0, 1, 70_000])
@pytest.mark.parametrize("spread", [1, 9, 2**40])
def test_against_a_plain_loop(rows, spread):
    rng = np.random.default_rng(rows)
    columns = {
        "a": rng.integers(-3, 3, rows).astype(np.int8),
        "b": rng.integers(-2, 2, rows) * spread + 2**62,
        "same": np.full(rows, 7, np.int16),
        "c": rng.integers(3, size=rows) * -spread,
    }
    keys, where = (
        list(zip(*(x.tolist() for x in columns.values()), strict=True)),
        rng.random(rows) < 0.6,
    )
    counts = Counter(key for key, kept in zip(keys, where, strict=True) if kept)
    assert tallied(columns, "n", where).rows() == [(*key, n) for key, n in sorted(counts.items())]
    assert order_of(*columns.values()).tolist() == sorted(range(rows), key=keys.__getitem__)
