"""A user's table other than an extract: counts, curves, macro series, figures or applications."""

import re
import tempfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import InputSettings
from ..runtime.hashes import unreadable
from ..runtime.progress import log
from .cells import Cells
from .dates import Undecided, looks_like_date, read_months
from .evidence import words_are_stray
from .expected import Expected
from .numbers import Evidence, Kind, decimal_mark, hundredth, read_numbers, weigh
from .opening import open_cells
from .sifting import Body
from .sources import sources
from .totals import BARE_LABEL, Block, Suspect, find_totals, labelled, open_with_digits
from .words import PADDING, SHEET_ERROR, SPACES, header_key, is_blank, is_figure, quoted, tidy

ROWS_A_SHARE = 1_200_000


class UserTable:
    """A file's cells as text. Each reading of a column is whole, or names the line at fault.

    Attributes:
        name: The file's name.
        columns: Its headers. A file with no header row has "1", "2" and so on.
        lines: Each row's line in the file.
    """

    def __init__(self, cells: Cells, frame: pl.DataFrame, options: InputSettings) -> None:
        self.name = cells.name
        self._cells, self._frame, self._options = cells, frame, options
        self._positions: dict[str, int] = {}
        self._evidence: dict[str, Evidence] = {}
        for position, written in enumerate(cells.header.names):
            if not written and frame[f"c{position}"].null_count() == len(frame):
                continue
            header = tidy(written) or f"{'column ' * any(cells.header.names)}{position + 1}"
            if self._positions.setdefault(header, position) != position:
                raise InputError(f"{self.name} has two columns named {quoted(header)}. Rename one.")

    def __len__(self) -> int:
        return len(self._frame)

    @property
    def columns(self) -> list[str]:
        return list(self._positions)

    @property
    def lines(self) -> pl.Series:
        """Each row's line in the file."""
        return self._frame["line"]

    def position(self, header: str) -> int:
        """A column's place in the file, from 0."""
        return self._positions[header]

    def find(self, *names: str) -> str | None:
        """The header of the first of these names, whatever its case, spacing and accents."""
        for name in names:
            if name in self._positions:
                return name
            key = header_key(name)
            found = [header for header in self._positions if key and header_key(header) == key]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: {' and '.join(map(quoted, found))} could each be the column "
                    f"{quoted(name)}. Rename one."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        if (header := self.find(*names)) is None:
            raise InputError(
                f"{self.name} has no column {quoted(names[0])}. Its columns are "
                f"{', '.join(map(quoted, self.columns[:40]))}. Add it, or correct the header."
            )
        return header

    def text(self, header: str) -> pl.Series:
        written = self._written(header).str.strip_chars(PADDING)
        errors = [
            cell
            for cell in written.filter(written.str.starts_with("#")).unique()
            if SHEET_ERROR.fullmatch(cell)
        ]
        self.refuse(written.is_in(errors), header, "is a spreadsheet's error. Mend its formula")
        # Only short cells can spell a blank, and only those beyond ASCII have accents to compose.
        unusual = written.str.len_bytes() != written.str.len_chars()
        if not open_with_digits(written):
            unusual |= (written.str.len_bytes() < 12) & ~written.str.contains(r"\d")
        read = {
            cell: None if is_blank(cell, name=True) else tidy(cell)
            for cell in written.filter(unusual).unique()
        }
        changed = {cell: value for cell, value in read.items() if cell != value}
        return written.replace(changed) if changed else written

    def is_numeric(self, header: str, *, strays: bool = False) -> bool:
        """Whether every cell that is not blank is a number: with `strays`, but for a rare word."""
        if not (words := self._weighed(header).others) or not strays:
            return not words
        written = self._written(header)
        return words_are_stray(words, written.count(), written.n_unique())

    def numbers(self, header: str) -> pl.Series:
        return self._numbers(header, "any")

    def integers(self, header: str) -> pl.Series:
        values = self._numbers(header, "whole")
        self.refuse((values != values.round()) | (values.abs() > 2**53), header, "is not whole")
        return values.cast(pl.Int64)

    def months(self, header: str) -> pl.Series:
        """Month numbers. A quarter or a year stands for its last month."""
        written = self._written(header)
        try:
            read = read_months(
                written.drop_nulls(), self._options, years=True, epoch=self._cells.epoch
            )
        except Undecided as error:
            line = self.lines.filter(written == error.cell)[0]
            raise InputError(f"{self._where(line, header)}: {error}") from None
        known = {cell: moment.month for cell, moment in read.moments.items() if moment.month}
        months = pl.Series("cell", [known.get(cell) for cell in written], pl.Int64)
        self._refuse_unread(months, header, "is not a date. Write it as 2024-06 or 2024Q2")
        return months

    def refuse(self, mask: pl.Series, header: str, problem: str) -> None:
        """Raise an error that shows the first rows where `mask` holds, if there are any."""
        rows = mask.fill_null(False).arg_true()
        if rows.is_empty():
            return
        written = self._written(header)
        shown = [(self.lines[row], quoted(written[row])) for row in rows[:4]]
        others = ", ".join(f"{self._cells.place(line)} ({cell})" for line, cell in shown[1:])
        raise InputError(
            f"{self._where(shown[0][0], header)}: {shown[0][1]} {problem.rstrip('.')}."
            + (f" {len(rows):,} rows fail this way; the next: {others}." if others else "")
        )

    def _numbers(self, header: str, kind: Kind) -> pl.Series:
        def mark() -> str:
            return decimal_mark(
                self._weighed(header),
                where=lambda line: self._where(line, header),
                setting=self._options.decimal,
                siblings=lambda: [self._weighed(x) for x in self.columns if self.is_numeric(x)],
                delimiter=self._cells.delimiter,
                kind=kind,
            )[0]

        read = read_numbers(self._written(header), mark)
        self.refuse(read.unread, header, "is not a number. Correct it, or leave it empty")
        signed = read.having("percent")
        if signed.any():
            bare = ~signed & (read.values != 0)
            self.refuse(bare, header, "has no percent sign, unlike others. Write them all one way")
        if (currencies := read.signs["currency"].drop_nulls()).n_unique() > 1:
            other = read.signs.filter(pl.col("currency") != currencies[0])["at"]
            problem = f"is not in {currencies[0]}, as others are. Give them in one currency"
            self.refuse(read.unread.scatter(other, True), header, problem)
        return hundredth(read.values) if signed.any() else read.values

    def _refuse_unread(self, values: pl.Series, header: str, problem: str) -> None:
        written = self._written(header)
        unread = written.filter(values.is_null()).drop_nulls().unique()
        self.refuse(written.is_in([cell for cell in unread if not is_blank(cell)]), header, problem)

    def _weighed(self, header: str) -> Evidence:
        if header not in self._evidence:
            self._evidence[header] = weigh(self._written(header), self.lines)
        return self._evidence[header]

    def _written(self, header: str) -> pl.Series:
        # Polars would take some headers, such as ^x$, for patterns.
        return self._frame[f"c{self._positions[header]}"].alias("cell")

    def _where(self, line: int, header: str) -> str:
        return f"{self.name}, {self._cells.place(line)}, column {quoted(header)}"


def read_table(path: Path | str, options: InputSettings | None = None) -> UserTable:
    """Read delimited text, a workbook, Parquet or a SAS data set, packed or not.

    Args:
        path: The file. Its kind is told by its content.
        options: `[input]`, for what the file leaves open, such as the decimal mark of 1.234.

    Returns:
        The table, which reads each column as `text`, `numbers`, `integers` or `months`.

    Example:
        >>> from pathlib import Path
        >>> from creditflow.tasks.ingest import read_table
        >>> _ = Path("gdp.csv").write_text("periodo;pib\\n2024T1;1,5\\n2024T2;-0,25\\n")
        >>> read_table("gdp.csv").numbers("pib").to_list()
        [1.5, -0.25]
    """
    with _opened(Path(path), options := options or InputSettings()) as (body, batches, _):
        return _table(body, list(batches), options)


def read_in_shares(
    path: Path, options: InputSettings, key: Sequence[str]
) -> Generator[tuple[UserTable, int]]:
    """A long table a share at a time, and how many there are. `share_of` its `key` places a row."""
    with _opened(path, options) as (body, batches, folder):
        held, files, rows = [], [], 0
        for batch in batches:
            held.append(batch)
            rows += len(batch)
            while held and rows > ROWS_A_SHARE:
                files.append(folder / f"batch {len(files)}.parquet")
                held.pop(0).write_parquet(files[-1], compression="lz4")
        if not files:
            yield _table(body, held, options), 1
            return
        body.require_stated_rows(rows)
        body.stated_rows.clear()
        whole, shares = pl.scan_parquet(files, glob=False), -(-rows // ROWS_A_SHARE)
        head = UserTable(body.cells, whole.head(1).collect(), options)
        ids = pl.col(f"c{head.position(head.require(*key))}").str.strip_chars(PADDING)
        for share in range(shares):
            own = [whole.filter(share_of(ids, shares) == share).collect()]
            yield _table(body, own, options), shares


def share_of(ids: pl.Expr, shares: int) -> pl.Expr:
    return ids.hash() % shares


@contextmanager
def _opened(
    path: Path, options: InputSettings
) -> Iterator[tuple[Body, Iterator[pl.DataFrame], Path]]:
    with unreadable(path), tempfile.TemporaryDirectory() as folder:
        found = sources(path, path.name, Path(folder))
        cells = open_cells(next(found), options, Expected(is_data=_is_record))
        body = Body(cells, range(len(cells.header.names)))

        def batches() -> Iterator[pl.DataFrame]:
            yield from body
            if next(found, None):
                raise InputError(f"{path.name} holds several files. Unpack it, and name the table.")

        yield body, batches(), Path(folder)


def _table(body: Body, batches: list[pl.DataFrame], options: InputSettings) -> UserTable:
    cells = body.cells
    if not batches:
        raise InputError(f"{cells.name} has a header and no rows. Export it again.")
    columns = pl.concat(batches).get_columns()
    batches.clear()
    # One at a time, so that the table is never held twice.
    for place in range(1, len(columns)):
        bare = columns[place].str.strip_chars(SPACES)
        columns[place] = bare.set(empty, None) if (empty := bare == "").any() else bare
    frame = pl.DataFrame(columns)
    for line in (totals := _totals(frame, options)):
        cells.pass_over("totals row", line)
    frame = frame.filter(~pl.col("line").is_in(totals)) if totals else frame
    body.require_stated_rows(len(frame))
    if cells.passed_over.keys() - {"empty row"}:
        log.info("%s: passed over %s", cells.name, cells.account())
    for doubt in cells.doubts:
        log.warning("%s: %s", cells.name, doubt)
    return UserTable(cells, frame, options)


def _is_record(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a first row is data. Years or ages in step, above a matrix, are its header."""
    for cell, *column in zip(cells, *(row for row in below if len(row) == len(cells)), strict=True):
        values = [is_figure(x) or looks_like_date(x) for x in [cell, *filter(None, column)]]
        if cell and not values[0] and len(values) > 1 and all(values[1:]):
            return False
    figures = [tidy(cell) for cell in cells if is_figure(cell)]
    if not all(figure.isdigit() for figure in figures):
        return not any("%" in figure for figure in figures)
    steps = [int(b) - int(a) for a, b in pairwise(figures)]
    return bool(steps) and not (min(steps) > 0 or set(steps) == {-1})


def _totals(frame: pl.DataFrame, options: InputSettings) -> list[int]:
    """The lines with a total's label and no other text, whose numbers are sums of the others'."""
    cells = frame.drop("line")
    opening = cells.to_series()
    if opening.has_nulls():
        opening = cells.select(pl.coalesce(pl.all())).to_series()
    named = labelled(opening)
    if named.all() or not named.any():
        return []
    lines, figures, words = frame["line"], [], []
    for column in cells:
        evidence = weigh(column.filter(~named), lines.filter(~named))
        if evidence.others:
            words.append(column)
        else:
            mark = evidence.mark or options.decimal or ","
            figures.append(read_numbers(column, lambda mark=mark: mark).values.to_numpy())
    own = np.array(figures).reshape(len(figures), len(frame)).T
    plain = ~named.to_numpy()
    sums, rows = np.cumsum(np.nan_to_num(own) * plain[:, None], axis=0), np.cumsum(plain)
    suspects = [
        Suspect(lines[at], own[at], Block(int(rows[at]), sums[at]), at) for at in named.arg_true()
    ]

    def is_total(suspect: Suspect, blocks: list[Block]) -> bool:
        label, given = opening[suspect.facts], ~np.isnan(suspect.figures)
        others = [column[suspect.facts] for column in words]
        if any(cell and cell != label and not is_blank(cell) for cell in others):
            return False
        # The label may stand where the records have numbers or dates, or leave their text blank.
        place = next((column for column in words if column[suspect.facts] == label), None)
        misplaced = place is None or looks_like_date(place.filter(plain).drop_nulls()[0])
        if re.match(BARE_LABEL, label) and (misplaced or len(words) > 1):
            return True
        summed = (block.gives(suspect.figures) & (suspect.figures != 0) for block in blocks)
        return any(2 * matches.sum() > (given & (suspect.figures != 0)).sum() for matches in summed)

    return list(find_totals(suspects, Block(rows[-1], sums[-1]), is_total)[0])
