"""Files put end to end read as their rows put end to end, in Polars and in DuckDB."""

import duckdb
import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import CheckError
from creditflow.tasks.runtime.parquet import concatenate


def rows(count, draw):
    numbers = pl.Series(draw.normal(0, 1e6, count))
    frame = pl.DataFrame({"id": [f"é{x:07d}" for x in range(count)], "number": numbers})
    return frame.with_columns(
        *(pl.col("number").cast(pl.Int32).alias(f"whole {x}") % (x + 2) for x in range(20)),
        few=pl.Series(draw.choice(["a", "b", "a name that is far longer"], count)),
        flag=pl.when(numbers > -1e6).then(numbers > 0),
        blank=pl.lit(None, pl.String),
    )


@pytest.mark.parametrize("seed", range(6))
def test_pieces_of_any_size_read_as_one_table(tmp_path, seed):
    draw = np.random.default_rng(seed)
    whole = rows(int(draw.integers(1, 10 ** (seed % 4 + 2))), draw)
    cuts = [0, 0, *sorted(draw.integers(0, len(whole), seed)), len(whole), len(whole)]
    files = [tmp_path / f"{at}.parquet" for at in range(len(cuts) - 1)]
    for file, start, end in zip(files, cuts, cuts[1:], strict=False):
        whole[start:end].write_parquet(file, row_group_size=len(whole) // 20 + 1)
    concatenate(files, joined := tmp_path / "joined.parquet")

    assert pl.read_parquet(joined).equals(whole)
    assert duckdb.read_parquet(str(joined)).fetchall() == whole.rows()
    # These go by the footer's counts and each group's least and greatest values.
    low, scan = whole["id"][len(whole) // 2], pl.scan_parquet(joined)
    assert scan.select(pl.len()).collect().item() == len(whole)
    assert scan.filter(pl.col("id") >= low).collect().equals(whole[len(whole) // 2 :])
    later = duckdb.execute("select count(*) from read_parquet(?) where id >= ?", [str(joined), low])
    assert later.fetchall() == [(len(whole) - len(whole) // 2,)]


def test_pieces_with_other_columns_are_refused(tmp_path):
    files = [tmp_path / "a.parquet", tmp_path / "b.parquet"]
    for file, value in zip(files, (1, 1.5), strict=True):
        pl.DataFrame({"x": [value]}).write_parquet(file)
    with pytest.raises(CheckError, match="pieces of table have different columns"):
        concatenate(files, tmp_path / "table.parquet")
