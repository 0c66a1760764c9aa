"""The demo bank at any size, as one CSV file a month."""

from pathlib import Path

from creditflow.tasks.demo.bank import write_bank


def write_book(folder, operations, months, seed=1):
    """Write a workspace with every column and every analysis, and return its rows."""
    rows = 0
    for extract in write_bank(Path(folder), operations, months, seed):
        extract.write_csv(Path(folder) / "inbox" / f"loans_{extract['month'][0]}.csv")
        rows += len(extract)
    return rows
