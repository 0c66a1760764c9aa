"""Signs that a file is not whole: control totals sent beside it, and a last line that was cut."""

import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from ..reading.numbers import read_numbers
from ..reading.words import plain, quoted
from .deliveries import CONTROL_SUFFIXES
from .extract import Staged

_ROWS = re.compile(r"(?m)^(?:(?:rows|records|count|linhas|registr?os)\s*[=:;]\s*)?([\d., ]+?)\s*$")
_EXPOSURE = re.compile(r"(?m)^(?:exposure|exposicao|saldo|total)\s*[=:;]\s*(.+?)\s*$")


def require_control_totals(path: Path, tables: Sequence[Staged]) -> None:
    """`loans.csv.ctl` or `loans.ctl` may say `rows = 1234` and `exposure = 5678.90`."""
    names = [stem + suffix for stem in (path.name, path.stem) for suffix in CONTROL_SUFFIXES]
    if not (control := next(filter(Path.is_file, map(path.with_name, names)), None)):
        return
    lines = control.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    text = "\n".join(map(plain, lines))
    rows, exposure = _ROWS.search(text), _EXPOSURE.search(text)
    if not rows and not exposure:
        raise InputError(
            f"{control.name} has no control total. Write `rows = N`, `exposure = X` or both."
        )
    counted = sum(sum(table.months.values()) for table in tables)
    added = sum(table.exposure for table in tables)
    if rows and int(re.sub(r"\D", "", rows[1]) or 0) != counted:
        found = f"{rows[1]} rows, and {path.name} has {counted:,}"
    elif exposure and not any(
        value is not None and abs(value - added) <= 0.5 + 0.005 * counted**0.5
        for mark in ".,"
        for value in read_numbers(pl.Series([exposure[1]]), lambda mark=mark: mark).values
    ):
        found = f"an exposure of {quoted(exposure[1])}, and {path.name} has {added:,.2f}"
    else:
        return
    raise InputError(
        f"{control.name} says {found}. Nothing was loaded. Copy or export the file again."
    )


def require_whole_last_line(staged: Staged, *, others_end_theirs: bool) -> None:
    """Many programs end the last line without a line end, so that alone says nothing."""
    cells = staged.cells
    if cells.ends_line or not (others_end_theirs or staged.last_cell_is_short):
        return
    why = (
        "its last number is shorter than the others"
        if staged.last_cell_is_short
        else "the earlier files of this layout have one"
    )
    raise InputError(
        f"{cells.name} seems to have been cut off: its last line has no line end, and {why}. "
        "Nothing was loaded. Copy it again or, if it is whole, end that line."
    )
