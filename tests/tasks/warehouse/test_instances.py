"""What DuckDB keeps of the rows that it has written can be freed in mid-transaction."""

import pytest

from creditflow.schemas.settings import EngineSettings
from creditflow.tasks.warehouse import instances

ROWS = 6_000_000
LIMIT = "select current_setting('memory_limit')"
HELD = "select sum(memory_usage_bytes) from duckdb_memory()"


@pytest.mark.parametrize(("limit", "most"), [("20MB", 20e6), ("1KB", 750e6)])
def test_freeing_blocks_keeps_the_rows_and_the_limit(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(instances, "_RELEASED_TO", limit)
    engine = EngineSettings()
    with instances.attached(tmp_path / "x.duckdb", engine, tmp_path / "spill", write=True) as own:
        own.execute("create table t (at_ bigint, noise ubigint); begin")
        own.execute(f"insert into t select range, hash(range) from range({ROWS})")
        before = own.execute(LIMIT).fetchall()
        assert own.execute(HELD).fetchall()[0][0] > 40e6
        instances.release_blocks(own, engine)
        assert own.execute(HELD).fetchall()[0][0] <= most
        own.commit()
        assert own.execute(LIMIT).fetchall() == before
        assert own.execute("select count(*) from t where noise = hash(at_)").fetchall() == [(ROWS,)]
