"""An extract with a column for each month, as one with a row for each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from ..reading.cells import Cells
from .columns import month_headers


def lengthened(cells: Cells, values: str) -> Cells:
    """The monthly columns give way to `month` and `values`. An empty cell is no row."""
    names = cells.header.names
    if not (months := month_headers(names)):
        return cells
    month, value = f"c{len(names)}", f"c{len(names) + 1}"

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for frame in cells.read(sorted({*months, *(x for x in wanted if x < len(names))})):
            parts = [
                frame.with_columns(pl.lit(names[at]).alias(month), pl.col(f"c{at}").alias(value))
                .filter(pl.col(value).is_not_null() | pl.col("misfit").is_not_null())
                .select("line", *(f"c{column}" for column in wanted), "misfit")
                for at in months
            ]
            yield pl.concat(parts).sort("line", maintain_order=True)

    kept = ["" if at in months else name for at, name in enumerate(names)]
    return replace(cells, header=replace(cells.header, names=[*kept, "month", values]), read=read)
