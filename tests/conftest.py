"""Fixtures that every test may use."""

import os
from pathlib import Path

import pytest

# Real data sets and sample extracts lie beside the checkout, or where this variable says.
OUTSIDE = Path(os.environ.get("CREDITFLOW_TEST_DATA", Path(__file__).parents[2] / "shared"))


def _outside(name):
    if not (OUTSIDE / name).is_dir():
        pytest.skip(f"{name}/ is not distributed with the project; set CREDITFLOW_TEST_DATA")
    return OUTSIDE / name


@pytest.fixture(scope="session")
def real_data():
    return _outside("data")


@pytest.fixture(scope="session")
def sample_extracts():
    return _outside("inputs")
