"""Packed keys count and order as plain Python does, also where they are too wide to pack."""

from collections import Counter

import numpy as np
import pytest

from creditflow.tasks.tallies import sorted_rows, tallied


@pytest.mark.parametrize("rows", [0, 1, 70_000])
@pytest.mark.parametrize("spread", [1, 9, 2**16, 2**40])
def test_against_a_plain_loop(rows, spread):
    rng = np.random.default_rng(rows)
    columns = {
        "a": rng.integers(-3, 3, rows).astype(np.int8),
        "b": rng.integers(-2, 2, rows) * spread + 2**62,
        "same": np.full(rows, 7, np.int16),
        "c": rng.integers(3, size=rows) * -spread,
    }
    keys = list(zip(*(x.tolist() for x in columns.values()), strict=True))
    assert tallied(columns).rows() == [(*key, n) for key, n in sorted(Counter(keys).items())]
    columns = {"c": columns.pop("c"), "row": rng.permutation(rows) * spread} | columns
    wanted = sorted(zip(*(x.tolist() for x in columns.values()), strict=True))
    assert list(zip(*(x.tolist() for x in sorted_rows(columns).values()), strict=True)) == wanted
