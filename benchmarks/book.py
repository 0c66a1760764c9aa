"""The demo bank at any size, as one CSV file a month."""

import tempfile
from pathlib import Path

import polars as pl

from creditflow.schemas.months import month_number
from creditflow.tasks.demo.bank import write_bank

COLUMNS = (
    *("operation_id", "month", "days_past_due", "watch_flag", "segment", "obligor_id", "rating"),
    *("model", "exposure", "lgd", "interest_rate", "maturity_month"),
)


def write_book(folder, operations, months, parquet=None, seed=1):
    """Write a workspace with the usual twelve columns, and return its rows.

    The folder `parquet` gets the same rows with typed columns, as a script would keep them.
    """
    rows = 0
    for extract in write_bank(Path(folder), operations, months, seed):
        month = extract["month"][0]
        extract = extract.filter(pl.col("state").is_null()).select(COLUMNS)
        extract.write_csv(Path(folder) / "inbox" / f"loans_{month}.csv")
        if parquet:
            typed = extract.cast({"days_past_due": pl.Int16, "watch_flag": pl.Boolean})
            typed = typed.with_columns(month=pl.lit(month_number(month), pl.Int16))
            typed.write_parquet(parquet / f"{month}.parquet", mkdir=True)
        rows += len(extract)
    return rows


def write_branches(folder, branches, operations, months):
    """A book too large to simulate in memory: several banks' loans, each with ids of its own."""
    write_book(folder, operations, months)
    for branch in range(1, branches):
        with tempfile.TemporaryDirectory(dir=folder) as other:
            write_book(other, operations, months, seed=1 + branch)
            for path in [*Path(other).glob("inbox/*"), Path(other, "applications.csv")]:
                rows = pl.read_csv(path, infer_schema=False)
                rows = rows.with_columns(
                    pl.col("^(operation|obligor)_id$") + chr(ord("A") + branch)
                )
                with (folder / path.relative_to(other)).open("ab") as file:
                    rows.write_csv(file, include_header=False)
