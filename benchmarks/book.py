"""The demo bank at any size, as one CSV file a month."""

from pathlib import Path

import polars as pl

from creditflow.schemas.months import month_number
from creditflow.tasks.demo.bank import write_bank

COLUMNS = (
    *("operation_id", "month", "days_past_due", "watch_flag", "segment", "obligor_id", "rating"),
    *("model", "exposure", "lgd", "interest_rate", "maturity_month"),
)


def write_book(folder, operations, months, parquet=None):
    """Write a workspace with the usual twelve columns, and return its rows.

    The folder `parquet` gets the same rows with typed columns, as a script would keep them.
    """
    rows = 0
    for extract in write_bank(Path(folder), operations, months, seed=1):
        month = extract["month"][0]
        extract = extract.filter(pl.col("state").is_null()).select(COLUMNS)
        extract.write_csv(Path(folder) / "inbox" / f"loans_{month}.csv")
        if parquet:
            typed = extract.cast({"days_past_due": pl.Int16, "watch_flag": pl.Boolean})
            typed = typed.with_columns(month=pl.lit(month_number(month), pl.Int16))
            typed.write_parquet(parquet / f"{month}.parquet", mkdir=True)
        rows += len(extract)
    return rows
