"""Ids asked for by bits or by a join are those that the table has."""

import duckdb
import numpy as np
import pytest

from creditflow.tasks.warehouse.keyed import ids_of
from creditflow.tasks.warehouse.session import execute


@pytest.mark.parametrize("count", [1, 63, 64, 300_000])
@pytest.mark.parametrize("way", ["bits", "join"])
def test_each_key_gets_its_own_id(count, way):
    rng = np.random.default_rng(count)
    asked = [rng.integers(1, count + 1, size).astype(np.int32) for size in (5000, 0, 3)]
    asked.append(np.array([count, 1], np.int32))
    with duckdb.connect() as connection:
        rows = f"select x::integer as key, 'id ' || x as id from range(1, {count + 1}) as t(x)"
        connection.execute(f"create table ids as {rows}")
        execute(connection, f"sql/warehouse/by_{way}.sql")
        found = ids_of(connection, *asked)
        assert ids_of(connection, asked[1])[0].is_empty()
    assert [own.to_list() for own in found] == [[f"id {key}" for key in keys] for keys in asked]
