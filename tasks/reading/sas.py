"""A SAS data set as a stream of rows, through the optional `pyreadstat`."""

import math
from collections.abc import Iterator
from typing import Any

from ...schemas.errors import InputError
from .layout import Row
from .sources import Source
from .words import PADDING
from .workbook import number_text

_CELLS_AT_A_TIME = 2_000_000


def sas_rows(source: Source, encoding: str | None) -> Iterator[Row]:
    """The variable names as row 0, then each observation under its number."""
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{source.name} is a SAS data set, which needs the `sas` extra: "
            "run `pip install pyreadstat` where creditflow is installed."
        ) from None

    def read(**options: Any) -> Any:
        try:
            return pyreadstat.read_sas7bdat(
                str(source.path), output_format="dict", encoding=encoding, **options
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
            raise InputError(
                f"{source.name} cannot be read as a SAS data set ({error}). Copy it again, set "
                "[input] encoding, or export it as CSV."
            ) from None

    _, about = read(metadataonly=True)
    yield 0, list(about.column_names)
    step = max(1, _CELLS_AT_A_TIME // len(about.column_names))
    for offset in range(0, about.number_rows, step):
        columns, _ = read(row_offset=offset, row_limit=step)
        for line, values in enumerate(zip(*columns.values(), strict=True), start=offset + 1):
            yield line, [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else number_text(float(value), 2**53)
    return "" if value is None else str(value).strip(PADDING)
