"""The checks between stages cannot be turned off from outside, and their short cuts are sound."""

import os
import subprocess
import sys

import polars as pl
import pytest

from creditflow.schemas.errors import CheckError
from creditflow.schemas.tables import check, conformed

BROKEN = """
import polars as pl
from creditflow.schemas.tables import check
row = {"month": "2024-01", "rule": "gaps", "count": -1, "description": ""}
check("quality", pl.DataFrame([row]))
"""


@pytest.mark.parametrize(
    "variable",
    [{"PANDERA_VALIDATION_ENABLED": "False"}, {"PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}],
)
def test_the_environment_turns_off_no_check(variable):
    ended = subprocess.run(
        [sys.executable, "-c", BROKEN], env=os.environ | variable, capture_output=True, text=True
    )
    assert "CheckError: Table quality failed its checks" in ended.stderr
    assert "greater_than(0)" in ended.stderr


@pytest.mark.parametrize("repeated", [9_999, 17])
def test_a_long_table_that_is_otherwise_in_order_may_not_repeat_a_key(repeated):
    ids = pl.Series([f"{x:05d}" for x in range(20_000)])
    own = {"pd_12m": 0.1, "pd_lifetime": 0.2, "life_months": 9, "months": 1, "driver_score": 0.0}
    words = dict.fromkeys(("segment", "arrears", "history", "grade", "flag"), "x")
    table = conformed("operation_pds", pl.DataFrame({"operation_id": ids, **own, **words}))
    assert check("operation_pds", table) is table
    with pytest.raises(CheckError, match="uniqueness"):
        check("operation_pds", table.with_columns(operation_id=ids.scatter(10_000, ids[repeated])))
