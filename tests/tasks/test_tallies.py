"""Packed keys count and order as plain Python does, also where they are too wide to pack."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

from creditflow.tasks import ordered
from creditflow.tasks.tallies import tallied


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


@pytest.mark.parametrize("rows", [0, 1, 5000])
@pytest.mark.parametrize(("spread", "carried"), [(1, 1), (1, 2**55), (2**28, 1)])
def test_whole_lives_come_in_order(monkeypatch, rows, spread, carried):
    monkeypatch.setattr(ordered, "_ROWS_AT_ONCE", 100)
    rng = np.random.default_rng(rows)
    spells = pl.DataFrame(
        {
            "life": rng.integers(-5, 300, rows).clip(max=250) * spread,
            "month": rng.permutation(rows) * spread,
            "value": rng.integers(-9, 9, rows) * carried,
        }
    )
    blocks = ordered.over_lives(spells, 2, pl.DataFrame, map)
    assert pl.concat(blocks).rows() == sorted(spells.rows())
    assert sum(block["life"].n_unique() for block in blocks) == spells["life"].n_unique()
    assert (len(blocks) > 30) == (rows == 5000)
