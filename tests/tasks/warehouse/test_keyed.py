"""Ids asked for by bits are those that the table has."""

import duckdb
import numpy as np
import pytest

from creditflow.tasks.warehouse.keyed import ids_of


@pytest.mark.parametrize("count", [1, 63, 64, 300_000])
def test_each_key_gets_its_own_id(count):
    rng = np.random.default_rng(count)
    asked = [rng.integers(1, count + 1, size).astype(np.int32) for size in (5000, 0, 3)]
    asked.append(np.array([count, 1], np.int32))
    with duckdb.connect() as connection:
        rows = f"select x::integer as key, 'id ' || x as id from range(1, {count + 1}) as t(x)"
        connection.execute(f"create table ids as {rows}")
        found = ids_of(connection, *asked)
        assert ids_of(connection, asked[1])[0].is_empty()
    assert [own.to_list() for own in found] == [[f"id {key}" for key in keys] for keys in asked]
