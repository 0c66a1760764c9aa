"""Setting aside the rows under a header that are no data, and refusing those that do not fit.

Every row is given on, refused, or named in `Cells.passed_over`. Totals take arithmetic to tell,
so they are given on.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import polars as pl

from ...schemas.errors import InputError
from .cells import Cells
from .totals import LABEL, open_with_digits
from .words import SPACES, header_key, quoted, tidy

_RULE = re.compile(r"[-=+_ ]*[-=_]{2}[-=+_ ]*")
_UNIT = re.compile(r"(?i)[-–%€$#]|eur|usd|brl|[(\[][^\d]*[)\]]")
_PROSE = re.compile(r".*[^\W\d]{2}.*\s.*|.*\s.*[^\W\d]{2}.*", re.DOTALL)
_TRAILER = re.compile(
    r"(?i)(?:trailer|trl|footer|eof|fim|count|(?:total (?:de |of )?)?(?:registr?os|records|linhas))"
    r"[\W_]*(\d+)(?:[^\w].*)?"
    r"|\(?(\d+) (?:rows?|linhas?|registr?os?)(?: affected| selected| afe[ct]+adas)?\)?\.?"
)
_LONGEST_FOOTER, _SHOWN = 50, 5


class Body:
    """The batches of data under a header. `key` is a column that every record has filled."""

    def __init__(self, cells: Cells, wanted: Sequence[int], key: int | None = None) -> None:
        self.cells, self.wanted = cells, wanted
        self.key = wanted[0] if key is None else key
        self.stated_rows: list[tuple[int, int]] = []
        self._only: pl.DataFrame | None = None

    def __iter__(self) -> Iterator[pl.DataFrame]:
        """The one pass that notes what it passes over."""
        batches = self._sifted()
        first = list(islice(batches, 2))
        self._only = first[0] if len(first) == 1 else None
        return chain((first.pop(0) for _ in range(len(first))), batches)

    def again(self) -> Iterator[pl.DataFrame]:
        """Another pass, for a format that the batch in hand cannot decide."""
        if self._only is not None:
            return iter([self._only])
        return Body(replace(self.cells, passed_over={}), self.wanted, self.key)._sifted()

    def release(self) -> None:
        """Free the text that `again` would be spared reading."""
        self._only = None

    def require_stated_rows(self, records: int) -> None:
        """A trailer's count may take in the header and the trailer itself."""
        stated = sum(count for _, count in self.stated_rows)
        if self.stated_rows and not 0 <= stated - records <= 2 * len(self.stated_rows):
            raise InputError(
                f"{self.cells.name}, {self.cells.place(self.stated_rows[-1][0])} counts "
                f"{stated:,} rows, and the file has {records:,}. Export it again, or remove that "
                "line if it counts something else."
            )

    def _sifted(self) -> Iterator[pl.DataFrame]:
        misfits: list[tuple[int, str]] = []
        # Notes are a footer only if no data follows, or a repeated header shows a page break.
        notes, count = None, 0
        for batch in self.cells.read(self.wanted):
            batch, notes = self._sift(batch if notes is None else pl.concat([notes, batch]))
            if batch["misfit"].count():
                found = batch.select("line", "misfit").drop_nulls()
                misfits, count = (misfits + found.head(_SHOWN).rows())[:_SHOWN], count + len(found)
            if len(batch) and not misfits:
                # `drop` and `select` would first copy each column into one piece.
                yield pl.DataFrame([column for column in batch if column.name != "misfit"])
        for line in () if notes is None else notes["line"]:
            self.cells.pass_over("note", line)
        if misfits:
            raise self._ragged(misfits, count)

    def _sift(self, batch: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame | None]:
        """The batch's data, and the notes at its end, which the next batch decides."""
        if self._is_all_data(batch):
            return batch, None
        odd = batch.with_row_index("at").filter(self._may_be_no_data())
        dropped, notes, last = [], [], -1
        for at, line, *cells, misfit in odd.iter_rows():
            if at > last + 1 or len(notes) > _LONGEST_FOOTER:
                notes = []
            last, kind = at, self._kind(line, [tidy(cell or "") for cell in cells], misfit)
            if kind == "note":
                notes.append(at)
            elif kind is None:
                notes = []
            else:
                dropped.append(at)
                self.cells.pass_over(kind, line)
            if kind == "repeated header":
                for note in notes:
                    self.cells.pass_over("note", batch["line"][note])
                dropped, notes = dropped + notes, []
        notes = notes if last == len(batch) - 1 else []
        if not dropped and not notes:
            return batch, None
        return batch.filter(~pl.int_range(pl.len()).is_in(dropped + notes)), batch[notes]

    def _is_all_data(self, batch: pl.DataFrame) -> bool:
        """A cheaper test still, which whole batches pass if each key opens with a digit."""
        key, name = batch[f"c{self.key}"], self.cells.header.names[self.key]
        others = [batch[f"c{column}"] for column in self.wanted if column != self.key]
        return (
            bool(len(batch) and others and name[:1].isalpha())
            and not (batch["misfit"].count() or any(x.has_nulls() for x in (key, *others[:2])))
            and open_with_digits(key)
        )

    def _may_be_no_data(self) -> pl.Expr:
        """A cheap test that spares nearly every row the closer look."""
        key, name = pl.col(f"c{self.key}"), self.cells.header.names[self.key]
        others = [pl.col(f"c{column}") for column in self.wanted if column != self.key]
        odd = key.is_null() | pl.col("misfit").is_not_null() | (key < "0")
        odd |= key.str.starts_with("=") | key.str.starts_with("_")
        # A rule or a note may leave the other cells empty, and a trailer all but one.
        odd |= pl.any_horizontal(cell.is_null() for cell in others[:2]) if others else pl.lit(True)
        return odd | key.str.contains(name, literal=True) if name else odd

    def _kind(self, line: int, cells: list[str], misfit: str | None) -> str | None:
        text = misfit.partition(": ")[2] if misfit else " ".join(filter(None, cells))
        filled = [cell for cell in cells if cell]
        if not text.strip(SPACES):
            return "empty row"
        if _RULE.fullmatch(text.replace(self.cells.delimiter or " ", " ")):
            return "rule"
        first = line <= self.cells.header.line + 1
        if first and not misfit and all(_UNIT.fullmatch(cell) for cell in filled):
            return "row of units"
        names = [header_key(self.cells.header.names[column]) for column in self.wanted]
        if any(names) and [header_key(cell) for cell in cells] == names:
            return "repeated header"
        if (misfit or len(filled) < min(len(cells), 3)) and (stated := _TRAILER.fullmatch(text)):
            self.stated_rows.append((line, int(stated[1] or stated[2])))
            return "trailer"
        if misfit and re.match(LABEL, text.split(self.cells.delimiter)[0]):
            return "totals row"
        alone = (
            misfit.startswith("1: ") or len(filled) == 1
            if misfit
            else len(filled) == 1 < len(cells)
        )
        return "note" if alone and _PROSE.fullmatch(filled[0] if filled else text) else None

    def _ragged(self, misfits: Sequence[tuple[int, str]], count: int) -> InputError:
        shown = "".join(
            f"\n    line {line} has {fields}: {quoted(text)}"
            for line, misfit in misfits
            for fields, _, text in [misfit.partition(": ")]
        )
        return InputError(
            f"{self.cells.name} was refused: {count:,} of its rows do not have the "
            f"{len(self.cells.header.names)} fields of the header. A value that holds "
            f"{self.cells.delimiter!r} needs quotes; a short last line means that the file was cut "
            f"off. If that is not the delimiter, set [input] delimiter or widths.{shown}"
        )
