"""The columns of an extract that hold numbers: days, money, shares and drivers."""

import math
import re

import polars as pl

from ...schemas.text import Text
from ..reading.masks import marked, outside
from ..reading.numbers import (
    A_MONTH,
    Evidence,
    Kind,
    Numbers,
    decimal_mark,
    hundredth,
    read_numbers,
    weigh,
)
from ..reading.stored import as_text
from ..reading.words import BLANKS, PADDING, plain, quoted, tidy
from .batch import Batch, Reading
from .columns import DRIVER
from .states import state_of_code

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("days_past_due", "months_past_due"), "whole"),
    **dict.fromkeys(("exposure", "credit_limit", "undrawn", "recovered", "written_off"), "money"),
    **dict.fromkeys(("external_arrears_share", "lgd", "interest_rate"), "any"),
}
_SAMPLE, _PLENTY = 1000, 50
_LARGEST = math.nextafter(1e16, 0)
# No book's LGDs or rates are all as small as this, so such a column is in fractions after all.
_TOO_SMALL = {"lgd": 0.01, "interest_rate": 0.005}
_SMALL = Text(
    "No value of {column} is above {most:.2%} when read as a percentage, as [input] percent says. "
    "If they are fractions, take it out of that setting and load the file again.",
    "Nenhum valor de {column} passa de {most:.2%} quando lido em percentagem, como diz [input] "
    "percent. Se são frações, retire a coluna dessa definição e volte a carregar o ficheiro.",
)
_ODD_LGD = Text(
    "Column {column} has LGDs above 100% or below zero. They are taken as they are.",
    "A coluna {column} tem LGD acima de 100% ou abaixo de zero. São aceites como estão.",
)


def read_amounts(batch: Batch) -> None:
    for name in batch.reading.columns:
        if name.startswith(DRIVER):
            _read_driver(batch, name)
        elif kind := _KINDS.get(name):
            read = read_numbers(batch[name], lambda name=name: _mark(batch, name))
            written = {".": " with a decimal point", ",": " with a decimal comma", None: ""}
            mark = written[batch.reading.memory.get((name, "mark"))]
            problem = (
                f"is not a number{mark}, like the rest, or is too large. Correct it, or leave it "
                "empty"
            )
            unread = read.unread | outside(read.values, -_LARGEST, _LARGEST)
            if kind == "whole" and unread.any() and "state" not in batch.reading.columns:
                unread &= ~_read_codes(batch, name, unread)
                problem = f"{problem}. If it is a code, list it under [states]"
            if kind != "any" and len(read.signs):
                unread |= read.having("percent")
            batch.refuse(name, unread, problem)
            {"whole": _read_days, "money": _read_money, "any": _read_share}[kind](batch, name, read)


def _mark(batch: Batch, name: str) -> str:
    """The column's decimal mark, from its first rows if they leave no doubt, or else from all."""
    reading = batch.reading
    if (name, "mark") not in reading.memory:
        evidence = weigh(batch[name].head(_SAMPLE), batch.frame["line"].head(_SAMPLE))
        if not evidence.mark or max(evidence.points, evidence.commas) < _PLENTY:
            evidence = _whole_evidence(reading)[name]
        mark, reason = decimal_mark(
            evidence,
            where=lambda line: reading.where(name, line),
            setting=reading.settings.input.decimal,
            siblings=lambda: [x for x in _whole_evidence(reading).values() if not x.others],
            delimiter=reading.cells.delimiter,
            kind=_KINDS.get(name, "any"),
        )
        if evidence.either and "[input]" in reason:
            reading.rely_on("decimal")
        reading.memory[name, "mark"] = mark
        reading.decided[name] = f"decimal {'point' if mark == '.' else 'comma'}, by {reason}"
    return reading.memory[name, "mark"]


def _whole_evidence(reading: Reading) -> dict[str, Evidence]:
    if ("", "evidence") not in reading.memory:
        names = [name for name in reading.columns if name in _KINDS or name.startswith(DRIVER)]
        found = reading.memory["", "evidence"] = dict.fromkeys(names, Evidence())
        for frame in reading.body.again():
            for name in names:
                marked = frame.filter(pl.col(reading.cell(name)).str.contains(r"\d[.,$]|[.,]\d"))
                found[name] += weigh(marked[reading.cell(name)], marked["line"])
    return reading.memory["", "evidence"]


def _read_codes(batch: Batch, name: str, words: pl.Series) -> pl.Series:
    """Loan tapes put codes among the counts, such as X for unknown. Gives the rows with one."""
    reading, cells = batch.reading, batch.distinct(name)
    found = set(batch[name].filter(words).unique())
    states = {x: state for x in found if (state := state_of_code(x, reading.settings.states))}
    batch.values["reported_state"] = cells.mapped(states.get, pl.String)
    codes = {cell: reading.keys.of_name(tidy(cell)) for cell in states}
    batch.values["state_code"] = cells.mapped(codes.get, pl.Int32)
    return batch.values["reported_state"].is_not_null()


def _read_days(batch: Batch, name: str, read: Numbers) -> None:
    reading, in_months, values = batch.reading, name == "months_past_due", read.values
    if "closing_code" in batch.values:
        # Tapes put a negative count beside a closing code.
        values = values.set((batch.closed() & (values < 0)).fill_null(False), None)
    unit, most = ("months", 3333) if in_months else ("days", 99_999)
    counts = values.cast(pl.Int32, strict=False)
    wrong = outside(values, 0, most) | (values != counts)
    batch.refuse(name, wrong, f"is not a whole number of {unit} from 0 to {most:,}. Correct it")
    if in_months:
        counts = counts * 30 + counts.sign()
    elif 2 * ((counts > 0) & (counts <= 12)).sum() > (counts > 0).sum():
        reading.memory[name, "small"] = True
    zero = reading.settings.input.blank_days_are_zero
    batch.values["days_past_due"] = counts.fill_null(0) if zero else counts


def _read_money(batch: Batch, name: str, read: Numbers) -> None:
    reading, values = batch.reading, read.values
    if read.signs["currency"].count() and "currency" not in reading.columns:
        signs = read.signs.drop_nulls("currency")
        usual = reading.memory.setdefault(("", "currency"), signs["currency"].mode().sort()[0])
        other = signs.filter(pl.col("currency") != usual)["at"]
        batch.refuse(
            name,
            marked(len(values), other),
            f"is not in {usual}, as other amounts are. Convert them, or add a currency column",
        )
    if places := reading.settings.input.implied_decimals:
        pointed = batch[name].str.contains(r"[.,]").fill_null(False)
        values = values.zip_with(pointed, values / 10**places)
        reading.decided.setdefault(name, f"{places} implied decimals")
    batch.values[name] = values


def _read_share(batch: Batch, name: str, read: Numbers) -> None:
    reading, options, values = batch.reading, batch.reading.settings.input, read.values
    header = reading.cells.header.names[reading.columns[name]]
    signed = read.having("percent")
    bare = (~signed & (values != 0)).fill_null(False)
    if signed.any() or bare.any():
        with_signs = reading.memory.setdefault((name, "signed"), signed.sum() >= bare.sum())
        problem = "has no percent sign, unlike" if with_signs else "has a percent sign, unlike"
        batch.refuse(
            name, bare if with_signs else signed, f"{problem} the rest. Write them all one way"
        )
    headed = name not in options.fractions and re.search(
        r"%|\b(pct|perc)\b", plain(header).replace("_", " ")
    )
    if reading.memory.get((name, "signed")):
        values = hundredth(values)
    elif name in options.percent or headed:
        values = hundredth(values)
        reading.decided[name] = (
            "in percent, by " + ("its header", "[input] percent")[name in options.percent]
        )
        _question_percent(batch, name, values, bare)
    else:
        # Costs can take an LGD over 100%, so there it takes the column as a whole to tell.
        if outside(values, high=1).any() and (name != "lgd" or _median(values.filter(bare)) > 1.2):
            problem = (
                "is above 1 without a percent sign. If the column is in percent, set [input] "
                f'percent = ["{name}"]'
            )
            batch.refuse(name, values > 1, problem)
            values = values.clip(upper_bound=1)
    batch.values[name] = _annual(batch, header, read, values) if name == "interest_rate" else values
    if name == "lgd":
        batch.refuse(name, outside(values, -1, 5), "is above 500% or below -100%. Correct it")
        if outside(values, 0, 1).any():
            reading.cells.doubt(_ODD_LGD, column=quoted(reading.header(name)))
    elif name == "external_arrears_share":
        batch.refuse(name, outside(values, 0, 1), "is negative or above 100%. Correct it")


def _median(values: pl.Series) -> float:
    return found if isinstance(found := values.median(), float) else 0.0


def _question_percent(batch: Batch, name: str, values: pl.Series, bare: pl.Series) -> None:
    reading, most = batch.reading, values.max()
    if not bare.any() or not isinstance(most, float) or (name, "sized") in reading.memory:
        return
    reading.memory[name, "sized"] = True
    # A workbook that does not show its formats may hold 0.45 and display 45%.
    if most > (_TOO_SMALL.get(name, 0) if reading.cells.formats else 0.01):
        return
    if name in reading.settings.input.percent:
        reading.cells.doubt(_SMALL, column=quoted(reading.header(name)), most=most)
    else:
        problem = (
            f'looks like a fraction, under a header that says percent. List "{name}" in [input] '
            "percent or in [input] fractions"
        )
        batch.refuse(name, bare, problem)


def _annual(batch: Batch, header: str, read: Numbers, rates: pl.Series) -> pl.Series:
    """Rates can be negative, and on cards in some countries above 100%."""
    reading, name = batch.reading, "interest_rate"
    batch.refuse(
        name,
        outside(rates, math.nextafter(-1, 0), 1000),
        "is -100% or less, or past all belief. Correct it",
    )
    period = reading.settings.input.rate_period
    monthly = read.having("monthly")
    if period == "month" or (not period and re.search(A_MONTH, header)):
        monthly = ~read.having("yearly")
        reading.decided[name] = f"{reading.decided.get(name, 'a fraction')}; for a month"
    elif monthly.any():
        unsaid = ~monthly & ~read.having("yearly") & (rates != 0) & (not period)
        batch.refuse(
            name, unsaid, "does not say if it is for a month or a year, as others do. Add it"
        )
    return ((1 + rates) ** 12 - 1).round(14).zip_with(monthly, rates) if monthly.any() else rates


def _read_driver(batch: Batch, name: str) -> None:
    """As text, with a number in one spelling however it was written."""
    read = read_numbers(batch[name], lambda: _mark(batch, name))
    numbers = as_text(hundredth(read.values).zip_with(read.having("percent"), read.values))
    texts = numbers.zip_with(numbers.is_not_null(), batch[name]).str.strip_chars(PADDING)
    batch.values[name] = texts.set(
        texts.str.to_lowercase().is_in(list(BLANKS)).fill_null(False), None
    )
