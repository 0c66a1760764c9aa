"""How the ids, codes, flags and names of an extract become values, and the rules they must meet."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.text import Text
from ..reading.masks import marked
from ..reading.totals import labelled
from ..reading.words import (
    BLANKS,
    DATED,
    FAILED_LOOKUPS,
    PADDING,
    SHEET_ERROR,
    STORED,
    flag_of,
    is_blank,
    quoted,
    tidy,
)
from .amounts import read_amounts
from .batch import Batch
from .periods import read_periods
from .states import state_of_code, state_on_closing

_GRADES = ("rating", "origination_rating")
_NOTATION = r"^\d([.,]\d+[eE]\+?|[eE]\+)\d+$"
# No rule on ids touches these: a digit comes before any word could end.
_PLAIN_ID = r"^[A-Za-z]*[0-9][-0-9A-Za-z_/]*$"
_EXPORT = "Export the file again from its source, with the column as text"
_LOOKUP = Text(
    "Column {column} holds {cell}, as a failed lookup leaves. It is read as blank.",
    "A coluna {column} contém {cell}, como fica de uma pesquisa falhada. É lido como em branco.",
)
_AFTER_DEFAULT = Text(
    "Grades {grades} come after the default grade {default}, and are read as performing. Set "
    "[ratings] default_grade to all that mean default, or list the others in grades.",
    "As classes {grades} vêm depois da de incumprimento, {default}, e são lidas como regulares. "
    "Indique em [ratings] default_grade todas as de incumprimento, ou as outras em grades.",
)


def read_fields(batch: Batch) -> None:
    """Fill in the values and faults of every column that the file has. Those of ids come first."""
    ids = replace(batch, values={}, faults=[])
    with ThreadPoolExecutor(1) as beside:
        reading = beside.submit(_read_ids, ids)
        _read_others(batch)
    reading.result()
    batch.values, batch.faults = batch.values | ids.values, ids.faults + batch.faults


def _read_others(batch: Batch) -> None:
    columns = batch.reading.columns
    for name in columns:
        if name in ("forborne_flag", "watch_flag", "default_flag"):
            _read_flag(batch, name)
        elif name in ("segment", "model", "currency", *_GRADES):
            _read_name(batch, name)
    if "segment" not in columns:
        whole = batch.reading.keys.of_name("all")
        batch.values["segment"] = pl.repeat(whole, len(batch.frame), dtype=pl.Int32, eager=True)
    if "closing_code" in columns:
        _read_closing(batch)
    if "state" in columns:
        _read_state(batch)
    read_periods(batch)
    read_amounts(batch)
    _require_state(batch)


def _read_ids(batch: Batch) -> None:
    ids = batch.reading.keys.ids
    operations = _read_id(batch, "operation_id", ids.find(batch["operation_id"]))
    if "obligor_id" in batch.reading.columns:
        _read_id(batch, "obligor_id", ids.find_beside(batch["obligor_id"], operations))


def _read_id(batch: Batch, name: str, keys: np.ndarray) -> np.ndarray:
    """Complete the `keys` that were found. An id that has one has passed these rules before."""
    cells, ids = batch[name], batch.reading.keys.ids
    if len(new := np.flatnonzero(unknown := keys == 0)):
        written = cells.filter(unknown)
        if not written.str.contains(_PLAIN_ID).all(ignore_nulls=False):
            usable = _usable_ids(batch, name, new)
            written, new = written.str.strip_chars(PADDING).filter(usable), new[usable.to_numpy()]
        keys[new] = ids.add(written)
    values = pl.Series(keys)
    batch.values[name] = values if keys.all() else values.set(values == 0, None)
    return keys


def _usable_ids(batch: Batch, name: str, rows: np.ndarray) -> pl.Series:
    written = batch[name].gather(rows)
    bare = written.str.strip_chars(PADDING)
    blank = bare.str.to_lowercase().is_in(list(BLANKS)).fill_null(True)
    mangled = bare.str.contains(_NOTATION) | written.str.contains(f"^{STORED}.*[eE]")
    rules = [
        (
            mangled,
            "was turned into scientific notation by a spreadsheet, which lost its last digits. "
            f"{_EXPORT}",
        ),
        (written.str.starts_with(DATED), f"was turned into a date by a spreadsheet. {_EXPORT}"),
        (
            bare.str.contains(f"(?i)^({SHEET_ERROR.pattern})$"),
            f"is a spreadsheet's error. {_EXPORT}",
        ),
        (blank & (name == "operation_id"), "is blank. Every row needs one"),
    ]
    for broken, problem in rules:
        batch.refuse(name, marked(len(batch.frame), rows[broken.arg_true().to_numpy()]), problem)
    return ~blank & (batch.vetted or name == "obligor_id" or ~labelled(bare))


def _read_state(batch: Batch) -> None:
    reading, codes = batch.reading, batch.distinct("state")
    states = {cell: state_of_code(cell, reading.settings.states) for cell in codes.cells}
    batch.values["reported_state"] = codes.mapped(states.get, pl.String)
    batch.values["state_code"] = codes.mapped(lambda x: reading.keys.of_name(tidy(x)), pl.Int32)
    unknown = codes.rows(lambda cell: not states[cell] and not is_blank(cell))
    batch.refuse(
        "state",
        unknown if unknown is None else unknown & ~batch.closed(),
        "is a code that nothing maps. List it under [states] in creditflow.toml, as performing, "
        'watch, default or settled. "3-99" there is a range',
    )


def _read_closing(batch: Batch) -> None:
    reading, codes = batch.reading, batch.distinct("closing_code")
    lists = reading.settings.states.closing_settled, reading.settings.states.closing_default
    given = {cell: tidy(cell) for cell in codes.cells if not is_blank(cell)}
    batch.values["closing_code"] = codes.mapped(
        lambda x: reading.keys.of_name(given.get(x)), pl.Int32
    )
    batch.refuse(
        "closing_code",
        codes.rows(lambda cell: cell in given and not state_on_closing(cell, *lists)),
        "is a closing code that nothing maps. List it in [states] closing_settled or "
        "closing_default",
    )


def _require_state(batch: Batch) -> None:
    needed = [
        x for x in ("state", "days_past_due", "months_past_due") if x in batch.reading.columns
    ]
    values = [batch.values[x] for x in ("reported_state", "days_past_due") if x in batch.values]
    if not needed or not all(column.has_nulls() for column in values):
        return
    lacking = ~batch.closed()
    for rows in (
        *(x.is_null() for x in values),
        *(~f.rows for f in batch.faults if f.column in needed),
    ):
        lacking &= rows
    remedy = (
        '[states] performing = [""]' if "state" in needed else "[input] blank_days_are_zero = true"
    )
    problem = (
        f"is blank, so the row has no state. Fill it in, or if blank means performing set {remedy}"
    )
    batch.refuse(needed[0], lacking, problem)


def _read_flag(batch: Batch, name: str) -> None:
    flags = batch.distinct(name)
    batch.values[name] = flags.mapped(flag_of, pl.Boolean)
    problem = "is neither yes nor no. Write 1 or 0, Y or N, or S or N"
    batch.refuse(name, flags.rows(lambda cell: flag_of(cell) is None), problem)
    _doubt_lookups(batch, name)


def _read_name(batch: Batch, name: str) -> None:
    reading, names = batch.reading, batch.distinct(name)
    blank = "all" if name == "segment" else None
    read = {x: blank if is_blank(x, name=name not in _GRADES) else tidy(x) for x in names.cells}
    if name == "currency":
        read = {cell: code and code.upper() for cell, code in read.items()}
    if name in _GRADES:
        read |= _scores_with_commas(batch, name)
    if name == "rating" and not reading.columns.keys() & {
        "state",
        "days_past_due",
        "months_past_due",
    }:
        _doubt_grades(batch, set(filter(None, read.values())))
    batch.values[name] = names.mapped(lambda cell: reading.keys.of_name(read[cell]), pl.Int32)
    errors = names.rows(lambda cell: SHEET_ERROR.fullmatch(tidy(cell)))
    batch.refuse(name, errors, "is a spreadsheet's error. Mend its formula")
    _doubt_lookups(batch, name)


def _doubt_lookups(batch: Batch, name: str) -> None:
    for cell in batch.distinct(name).cells:
        if tidy(cell).lower() in FAILED_LOOKUPS:
            batch.reading.cells.doubt(
                _LOOKUP, column=quoted(batch.reading.header(name)), cell=quoted(cell)
            )


def _doubt_grades(batch: Batch, found: set[str]) -> None:
    """On Brazil's scale from AA to H, D is only a middling grade."""
    scale = batch.reading.settings.ratings
    known = {*scale.grades, *scale.withdrawn, *scale.also_default}
    later = {x for x in found - known if len(x) == 1 and scale.default_grade < x.upper() <= "H"}
    if later and scale.default_grade.isalpha():
        batch.reading.cells.doubt(
            _AFTER_DEFAULT, grades=", ".join(sorted(later)), default=scale.default_grade
        )


def _scores_with_commas(batch: Batch, name: str) -> dict[str, str]:
    reading = batch.reading
    scores = [cell for cell in batch.distinct(name).cells if re.fullmatch(r"-?\d+,\d+", tidy(cell))]
    mark = ","
    if scores and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", tidy(cell)) for cell in scores):
        if not (mark := reading.settings.input.decimal):
            raise InputError(
                f"{reading.cells.name}, column {reading.header(name)!r}: the comma in "
                f'{quoted(scores[0])} may mark decimals or thousands. Set [input] decimal = "." '
                'or ",".'
            )
        reading.rely_on("decimal")
    return {cell: tidy(cell).replace(",", "." if mark == "," else "") for cell in scores}
