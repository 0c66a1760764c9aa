"""The rows of an extract that may be totals, held back until the whole file can judge them."""

import re
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ..reading.totals import BARE_LABEL, LABEL, Block, Suspect, find_totals, labelled
from ..reading.words import is_blank, tidy
from .batch import Batch, Reading

_FIGURES = ("exposure", "days_past_due")


@dataclass(frozen=True)
class _Facts:
    """`label` is a total's word in any of its cells. `whole` if it has a month and a state."""

    key: str
    label: str | None
    whole: bool


@dataclass
class Subtotals:
    reading: Reading
    plain: Block = field(default_factory=lambda: Block(0, np.zeros(len(_FIGURES))))
    suspects: list[Suspect] = field(default_factory=list)
    held: list[pl.DataFrame] = field(default_factory=list)
    last_line: int = 0

    def hold_back(self, batch: Batch) -> pl.Series:
        """Take the batch's rows that have a total's word or no id, and say which they are."""
        frame, values = batch.frame, batch.values
        suspect = values["operation_id"].is_null()
        for cells in dict.fromkeys([self.reading.cell("operation_id"), "c0"]):
            suspect |= labelled(frame[cells])
        for distinct in batch.distincts.values():
            rows = distinct.rows(lambda cell: re.match(LABEL, cell))
            suspect = suspect if rows is None else suspect | rows
        nothing = pl.Series([None], dtype=pl.Float64).new_from_index(0, len(frame))
        figures = [values.get(name, nothing) for name in _FIGURES]
        if suspect.any():
            self._note(batch, suspect, np.column_stack([x.cast(pl.Float64) for x in figures]))
            figures = [column.filter(~suspect) for column in figures]
        self.plain += Block(len(figures[0]), np.array([x.cast(pl.Float64).sum() for x in figures]))
        self.last_line = frame["line"][-1]
        return suspect

    def records(self, *, check: bool) -> pl.DataFrame | None:
        """The rows held back that are no totals. With `check`, totals must agree with the rows."""
        if not self.suspects:
            return None
        totals, whole = find_totals(self.suspects, self.plain, self._is_total)
        given = [suspect for suspect in self.suspects if suspect.line in totals]
        for suspect in given:
            self.reading.cells.pass_over("totals row", suspect.line)
        stated = [total for total in given if check and not np.isnan(total.figures[0])]
        # Subtotals need not follow their own rows, so a right grand total vouches for the file.
        if not any(whole.gives(total.figures)[0] for total in stated):
            for total in reversed(stated):
                if not any(block.gives(total.figures)[0] for block in totals[total.line]):
                    raise InputError(
                        f"{self.reading.where('exposure', total.line)}: the total is "
                        f"{total.figures[0]:,.2f}, and the file's rows add up to "
                        f"{whole.sums[0]:,.2f}. "
                        "Rows may be missing. Export it again, or remove that row if it is no sum "
                        "of these."
                    )
        rest = pl.concat(self.held).filter(~pl.col("line").is_in(list(totals)))
        return rest if len(rest) else None

    def _note(self, batch: Batch, suspect: pl.Series, figures: np.ndarray) -> None:
        plain = ~suspect.to_numpy()
        sums, rows = np.cumsum(np.nan_to_num(figures) * plain[:, None], axis=0), np.cumsum(plain)
        columns = self.reading.columns
        states = [name for name in ("state", "days_past_due", "months_past_due") if name in columns]

        def says(name: str, at: int) -> bool:
            """A cell that cannot be read is a fault of a record, and no sign of a total."""
            cell = batch[name][at] or ""
            return not is_blank(cell) and not re.match(LABEL, cell)

        self.held.append(batch.frame.filter(suspect))
        for at, (line, *cells) in zip(suspect.arg_true(), self.held[-1].iter_rows(), strict=True):
            key = tidy(batch["operation_id"][at] or "")
            label = next((x for x in (key, *cells) if x and re.match(LABEL, x)), None)
            dated = "month" not in columns or says("month", at)
            stated = any(says(name, at) for name in states or ["rating"]) or batch.closed()[at]
            facts = _Facts("" if is_blank(key) else key, label and tidy(label), dated and stated)
            above = self.plain + Block(int(rows[at]), sums[at])
            self.suspects.append(Suspect(line, figures[at], above, facts))

    def _is_total(self, suspect: Suspect, blocks: list[Block]) -> bool:
        facts: _Facts = suspect.facts
        given = np.flatnonzero(~np.isnan(suspect.figures))
        first = given[0] if len(given) else None
        summed = [b for b in blocks if first is not None and b.gives(suspect.figures)[first]]
        amounts = first is not None and suspect.figures[first] != 0
        last = suspect.line == self.last_line
        bare = bool(facts.label and re.match(BARE_LABEL, facts.label))
        if not facts.label:
            return (last and not facts.whole and first == 0) or (
                amounts and any(b.rows > 1 for b in summed)
            )
        if not facts.key or (
            not facts.whole and (bare or first is not None or not facts.key[-1].isdigit())
        ):
            return True
        if facts.label == facts.key:
            # No loan is called just "Total", so one with an amount is held to the file's sum.
            return bool(summed and (amounts or bare)) or (
                bare and (first == 0 or (last and first is not None))
            )
        counted = [block for block in summed if facts.key == str(block.rows)]
        if amounts and (counted or any(block.rows > 1 for block in summed)):
            return True
        # The count of the rows stands where the id would, and outweighs all those that arrived.
        alone = bare and last and facts.key.isdigit() and len(self.suspects) == 1
        larger = first == 0 and suspect.figures[0] > self.plain.sums[0] and self.plain.rows > 1
        return alone and (
            facts.key == str(self.plain.rows) or (larger and int(facts.key) > self.plain.rows)
        )
