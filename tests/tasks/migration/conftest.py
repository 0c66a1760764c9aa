import polars as pl
import pytest


@pytest.fixture
def sp_counts(real_data):
    return pl.read_csv(real_data / "sp_2000_transition_counts.csv").drop("from").to_numpy()
