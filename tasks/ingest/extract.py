"""From one table of a file to typed and checked rows, ready to merge. It needs no warehouse."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..reading.cells import SHEET, Cells
from ..reading.dates import month_in_name
from ..reading.masks import marked
from ..reading.opening import open_cells
from ..reading.sifting import Body
from ..reading.sources import Source, sources
from ..reading.words import quoted, tidy
from ..runtime.hashes import unreadable
from ..warehouse.records import alike_together
from .batch import Batch, Reading
from .classing import states_of
from .columns import DRIVER, expected_of, find_columns, missing_column
from .deliveries import meaning
from .fields import read_fields
from .keys import Keys
from .refusal import Offence, refusal
from .subtotals import Subtotals
from .wide import lengthened

_ROWS_IN_MEMORY, _ENOUGH_ROWS = 1_500_000, 4
_NO_CODES = pl.DataFrame(schema={"reported_state": pl.String, "state_code": pl.Int32})
_OTHER_MONTH = Text(
    "Its name says {named}, but column {column} says {months}, which is what was loaded. If that "
    'column is another date, set [columns] month = "" and load the file again.',
    "O nome indica {named}, mas a coluna {column} indica {months}, e foi isso que se carregou. Se "
    'essa coluna é outra data, defina [columns] month = "" e volte a carregar o ficheiro.',
)


@dataclass
class Staged:
    """A table's rows: in `frames`, or in the Parquet files `parts` if they are many.

    `months` counts them by month, and `filled` names the records' columns that hold a value.
    `samples` has a cell of each column beside its value. `repeats` is a worker's answer to
    `repeats_an_operation`.
    """

    reading: Reading
    scratch: Path
    frames: list[pl.DataFrame] = field(default_factory=list)
    parts: list[Path] = field(default_factory=list)
    months: dict[int, int] = field(default_factory=dict)
    exposure: float = 0.0
    last_cell_is_short: bool = False
    filled: set[str] = field(default_factory=set)
    samples: dict[str, tuple[str, Any]] = field(default_factory=dict)
    repeats: bool | None = None

    @property
    def cells(self) -> Cells:
        return self.reading.cells

    def record(self) -> dict[str, Any]:
        """What must stay the same for the file to read the same."""
        return {
            "headers": self.cells.header.names,
            "columns": self.reading.columns,
            "relied_on": self.cells.relied_on,
            "meaning": meaning(self.reading.columns, self.reading.settings),
            "ends_line": self.cells.ends_line,
            "format": 2,
        }

    def keep(self, rows: pl.DataFrame) -> None:
        self.frames.append(rows)
        self.exposure += float(rows["exposure"].sum()) if "exposure" in rows.columns else 0
        self.filled |= {
            "drivers" if x.name.startswith(DRIVER) else x.name for x in rows if x.count()
        }
        one = rows["month"].min() == rows["month"].max()
        for month, count in (
            [(rows["month"][0], len(rows))] if one else rows["month"].value_counts().rows()
        ):
            self.months[month] = self.months.get(month, 0) + count
        # A table that proves too long for memory gains nothing from holding much of it.
        if sum(map(len, self.frames)) > _ROWS_IN_MEMORY // (3 if self.parts else 1):
            self.spill()

    def repeats_an_operation(self) -> bool:
        if self.repeats is not None:
            return self.repeats
        ids = [frame["operation_id"] for frame in self.frames]
        ids += [pl.read_parquet(x, columns=["operation_id"], glob=False)[:, 0] for x in self.parts]
        seen = np.zeros(max(int(some.to_numpy().max()) for some in ids) + 1, bool)
        for some in ids:
            seen[some.to_numpy().astype(np.intp)] = True
        return int(np.count_nonzero(seen)) < sum(map(len, ids))

    def rows(self) -> pl.DataFrame:
        """Codes may turn up among the days in any batch, which then has columns of its own."""
        return pl.concat(self.frames, how="diagonal")

    def spill(self) -> None:
        self.parts.append(self.scratch / f"{uuid.uuid4().hex}.parquet")
        # One at a time, so that the rows are never held twice.
        for place in range(len(self.frames)):
            self.frames[place] = alike_together(self.frames[place])
        rows = pl.concat([self.rows(), _NO_CODES], how="diagonal")
        rows.write_parquet(self.parts[-1], compression="lz4")
        self.frames = []


def stage_extract(
    source: Source, settings: Settings, keys: Keys, workspace: Path, scratch: Path
) -> Staged:
    options = settings.input
    cells = open_cells(source, options, expected_of(settings), options.widths)
    if options.layout == "wide":
        cells = lengthened(cells, options.wide_values)
    columns = find_columns(source.name, cells.header.names, settings)
    # The first column is where a total's word usually stands, whatever it holds.
    body = Body(cells, sorted({0, *columns.values()}), columns["operation_id"])
    staged = Staged(Reading(body, columns, settings, keys), scratch)
    offences = _read(staged, [] if "month" in columns else _named_months(cells))
    if first := next(offences, None):
        headers = [staged.reading.header(name) for name in columns]
        raise refusal(workspace, source.name, headers, chain([first], offences))
    if not staged.months:
        raise InputError(
            f"{source.name} has a header and no rows. Export it again, or move it out of the way."
        )
    body.release()
    body.require_stated_rows(sum(staged.months.values()))
    if staged.parts and staged.frames:
        staged.spill()
    staged.frames = [alike_together(staged.rows())] if staged.frames else []
    _compare_with_name(staged)
    return staged


def _named_months(cells: Cells) -> list[int]:
    """The month of each sheet, from its name or the file's."""
    names = (
        [f"{cells.name}/{sheet}" for sheet in cells.sheets]
        if len(cells.sheets) > 1
        else [cells.name]
    )
    months = [month for name in names if (month := month_in_name(name)) is not None]
    if len(months) < len(names):
        also = ", and no month such as 2024-06 in its name"
        raise missing_column(cells.name, cells.header.names, "month", also)
    return months


def _read(staged: Staged, named_months: Sequence[int]) -> Iterator[Offence]:
    """Keep each batch's rows until one has a fault. From then on, only give the faults."""
    reading = staged.reading
    subtotals, sound = Subtotals(reading), True

    def batches() -> Iterator[Batch]:
        yield from (Batch(reading, frame) for frame in reading.body)
        if (cleared := subtotals.records(check=sound)) is not None:
            yield Batch(reading, cleared, vetted=True)

    for batch in batches():
        read_fields(batch)
        lines = batch.frame["line"]
        held = marked(len(lines)) if batch.vetted else subtotals.hold_back(batch)
        for offence in _offences(batch, held):
            sound = False
            yield offence
        if sound and not held.all():
            if named_months:
                batch.values["month"] = pl.Series(named_months, dtype=pl.Int32).gather(
                    lines // SHEET * (len(named_months) > 1)
                )
            rows = pl.DataFrame({"line": lines, **batch.values})
            rows = pl.DataFrame([*rows, states_of(rows, reading.settings, reading.keys)])
            staged.keep(rows.filter(~held) if held.any() else rows)
            _sample(staged, batch, held)
            staged.last_cell_is_short = not batch.vetted and not held[-1] and _ends_short(batch)


def _offences(batch: Batch, held: pl.Series) -> Iterator[Offence]:
    if not batch.faults:
        return
    reading, names = batch.reading, list(batch.reading.columns)
    broken = [f"fault {number}" for number in range(len(batch.faults))]
    rows = pl.DataFrame(
        {"line": batch.frame["line"]}
        | {name: batch[name] for name in names}
        | {key: fault.rows & ~held for key, fault in zip(broken, batch.faults, strict=True)}
    )
    for line, *row in rows.filter(pl.any_horizontal(broken)).iter_rows():
        cells = [cell and tidy(cell) for cell in row[: len(names)]]
        for fault, holds in zip(batch.faults, row[len(names) :], strict=True):
            if holds:
                value, place = quoted(cells[names.index(fault.column)]), reading.cells.place(line)
                problem = f"{reading.header(fault.column)} {fault.problem}"
                yield Offence(problem, place, f"{place}: {value}", cells, value)


def _ends_short(batch: Batch) -> bool:
    """Whether the last cell of the last row lacks the decimals that all those above it have."""
    last = f"c{len(batch.reading.cells.header.names) - 1}"
    if last not in batch.frame.columns or len(cells := batch.frame[last].tail(200)) < _ENOUGH_ROWS:
        return False
    decimals = cells.str.contains(r"\d[.,]\d+\s*$").fill_null(False)
    return bool(decimals[:-1].all() and not decimals[-1])


def _sample(staged: Staged, batch: Batch, held: pl.Series) -> None:
    """Of the first rows, the longest cell shows most of how a column is written."""
    passed = held.head(200).to_list()
    for name in batch.reading.columns.keys() - staged.samples.keys():
        key = {"state": "reported_state", "months_past_due": "days_past_due", "year": "month"}.get(
            name, name
        )
        cells = batch[name].head(len(passed)).to_list()
        lengths = [0 if skip else len(x or "") for x, skip in zip(cells, passed, strict=True)]
        if max(lengths) and key in batch.values:
            at = lengths.index(max(lengths))
            staged.samples[name] = cells[at], batch.values[key][at]


def _compare_with_name(staged: Staged) -> None:
    """A file is often named for the day of its export, in the month after its last."""
    reading, named = staged.reading, month_in_name(staged.cells.name)
    first, last = min(staged.months), max(staged.months)
    monthly = reading.settings.input.layout != "history"
    if (
        monthly
        and "month" in reading.columns
        and named is not None
        and not first <= named <= last + 1
    ):
        staged.cells.doubt(
            _OTHER_MONTH,
            named=month_name(named),
            column=quoted(reading.header("month")),
            months=" – ".join(dict.fromkeys(map(month_name, (first, last)))),
        )


def stage_file(
    path: Path, name: str, settings: Settings, keys: Keys, workspace: Path, scratch: Path
) -> list[Staged]:
    tables: list[Staged] = []
    with unreadable(path):
        for source in sources(path, name, scratch):
            # An archive may hold years of extracts.
            if tables and tables[-1].frames:
                tables[-1].spill()
            tables.append(stage_extract(source, settings, keys, workspace, scratch))
    return tables
