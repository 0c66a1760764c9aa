"""Keys worked out by buckets are those of a dictionary that meets the ids in turn."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import WorkspaceError
from creditflow.tasks.ingest.numbering import keys_of, listed, matched, numbered


@pytest.mark.parametrize("buckets", [1, 3, 64])
def test_keys_follow_the_first_appearance_of_each_id(tmp_path, buckets):
    rng, known = np.random.default_rng(buckets), {}
    sizes = (5, 0, 40_000, 1, 30_000, 300)
    files = [[f"ç{x}" for x in rng.integers(0, 50_000, size)] for size in sizes]
    files.append(files[2][::-1])
    lists = [listed(pl.Series(ids, dtype=pl.String), buckets, tmp_path) for ids in files]
    found = [matched(lists, bucket, tmp_path) for bucket in range(buckets)]
    numbering = numbered(found, tmp_path)
    for at, ids in enumerate(files):
        firsts = []
        for place, text in enumerate(ids):
            if text not in known:
                known[text] = len(known) + 1
                firsts.append(place)
        keys, new = keys_of(lists[at], at, found, numbering)
        assert keys.tolist() == [known[text] for text in ids]
        assert new.tolist() == firsts


def test_workers_that_hash_differently_and_a_cut_file_are_refused(tmp_path):
    ids = listed(pl.Series(["a", "b"]), 1, tmp_path)
    with pytest.raises(WorkspaceError, match="do not hash text alike"):
        matched([ids, replace(ids, hashing=ids.hashing + 1)], 0, tmp_path)
    (ids.folder / "checks").write_bytes(bytes(8))
    with pytest.raises(WorkspaceError, match="was cut short"):
        matched([ids], 0, tmp_path)
