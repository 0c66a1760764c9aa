"""The checks between stages cannot be turned off from outside."""

import os
import subprocess
import sys

import pytest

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
