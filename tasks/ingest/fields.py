"""How each column of an extract becomes a value, and the rules that its cells must meet.

Ids and amounts differ from row to row, so SQL reads them. Months, codes and flags have few
distinct cells, so Python reads each once and SQL looks it up.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..reading import limits
from ..reading.cells import Cells
from ..reading.dates import Months, Undecided, read_months
from ..reading.numbers import Evidence, blank_sql, decimal_mark, number_sql, weigh
from ..reading.words import FLAGS, is_blank, plain, quoted, tidy
from ..warehouse.session import Connection
from .states import state_of_code

_SHARES = ("external_arrears_share", "lgd", "interest_rate")
_NUMBERS = ("days_past_due", "exposure", *_SHARES)
_NO_DATE = re.compile(r"0+|.*(9999|2999).*|0001-01-01.*|0000-00-00|00/00/0000")
_MANGLED = (
    "was turned into scientific notation by a spreadsheet, which lost its last digits. "
    "Export the file again from its source, with the column as text"
)


@dataclass(frozen=True)
class Rule:
    """`broken` is SQL that is true of a row whose `column` breaks the rule."""

    column: str
    broken: str
    problem: str


@dataclass
class Reading:
    """The SQL that reads one file: a value for each column, the rules, and the lookups to join."""

    connection: Connection
    cells: Cells
    columns: Mapping[str, int]
    settings: Settings
    values: dict[str, str] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    parsed: list[str] = field(default_factory=list)
    lookups: dict[str, pl.DataFrame] = field(default_factory=dict)
    distinct: dict[str, list[str]] = field(default_factory=dict)

    def cell(self, name: str) -> str:
        return f"c{self.columns[name]}"

    def header(self, name: str) -> str:
        return tidy(self.cells.header.names[self.columns[name]]) or name

    def where(self, name: str, line: int) -> str:
        return f"{self.cells.source.name}, {self.cells.place(line)}, column {self.header(name)!r}"

    def setting(self, key: str) -> Any:
        """An `[input]` setting that decides something, noted so that a change of it is seen."""
        if (value := getattr(self.settings.input, key)) is not None:
            self.cells.relied_on[key] = value
        return value

    def once(self, name: str, expression: str) -> str:
        """A column's value under a name, since DuckDB would compute it again in every rule."""
        self.parsed.append(f"{expression} as {name}_read")
        self.values[name] = f"{name}_read"
        return self.values[name]

    def joined(self) -> str:
        return f"(select *, {', '.join(self.parsed)} from cells)" + "".join(
            f" left join {name}_lookup on coalesce({self.cell(name)}, '') = {name}_lookup.cell"
            for name in self.lookups
        )

    def frames(self) -> dict[str, pl.DataFrame]:
        return {f"{name}_lookup": frame for name, frame in self.lookups.items()}


def plan_reading(reading: Reading) -> None:
    """Fill in the values, rules and lookups for every column that the file has."""
    _find_distinct(reading)
    for name in ("operation_id", "obligor_id"):
        if name in reading.columns:
            _read_id(reading, name)
    order = _read_month(reading) if "month" in reading.columns else None
    if "maturity_month" in reading.columns:
        _read_maturity(reading, order)
    if "state" in reading.columns:
        _read_state(reading)
    for name in reading.distinct:
        if name.endswith("_flag"):
            _read_flag(reading, name)
        elif name in ("segment", "model", "rating"):
            _read_name(reading, name)
    _read_numbers(reading)
    needed = [name for name in ("state", "days_past_due") if name in reading.columns]
    if needed:
        values = [reading.values[name.replace("state", "reported_state")] for name in needed]
        blank = [blank_sql(reading.cell(name)) for name in needed]
        remedy = '[states] performing = [""]' if "state" in needed else ""
        reading.rules.append(
            Rule(
                needed[0],
                " and ".join([f"{value} is null" for value in values] + blank),
                "is blank, so the row has no state. Fill it in, or if blank means performing set "
                + (remedy or "[input] blank_days_are_zero = true"),
            )
        )


def _find_distinct(reading: Reading) -> None:
    for name in reading.columns:
        if name not in _NUMBERS and not name.endswith("_id"):
            found = reading.connection.execute(
                f"select distinct {reading.cell(name)} from cells limit $most",
                {"most": limits.DISTINCT_VALUES + 1},
            ).fetchall()
            if len(found) > limits.DISTINCT_VALUES:
                raise InputError(
                    f"{reading.cells.source.name}: column {reading.header(name)!r} has more than "
                    f"{limits.DISTINCT_VALUES:,} different values, too many for {name}. "
                    "Check [columns]."
                )
            reading.distinct[name] = sorted({cell or "" for (cell,) in found})


def _look_up(reading: Reading, name: str, **outputs: tuple[Callable[[str], Any], Any]) -> None:
    cells = reading.distinct[name]
    reading.lookups[name] = pl.DataFrame(
        [pl.Series("cell", cells, pl.String)]
        + [pl.Series(key, map(read, cells), kind) for key, (read, kind) in outputs.items()]
    )
    reading.values[name] = f"{name}_lookup.value"


def _read_id(reading: Reading, name: str) -> None:
    cell = reading.cell(name)
    # An id that starts with a letter or digit and ends in a digit is neither padded nor blank.
    usual = f"({cell} >= '0' and {cell} < '{{' and right({cell}, 1) between '0' and '9')"
    value = reading.once(
        name, f"case when {usual} then {cell} when not {blank_sql(cell)} then unpadded({cell}) end"
    )
    if name == "operation_id":
        reading.rules.append(Rule(name, f"{value} is null", "is blank. Every row needs one"))
    notation = r"\s*\d([.,]\d+[eE]\+?|[eE]\+)\d+\s*"
    mangled = (
        f"case when contains({cell}, '+') or contains({cell}, '.') or contains({cell}, ',') "
        f"then regexp_full_match({cell}, '{notation}') end"
    )
    reading.rules.append(Rule(name, mangled, _MANGLED))


def _months(reading: Reading, name: str, cells: list[str], order: str | None = None) -> Months:
    try:
        return read_months(cells, reading.setting, past=name == "month", order=order)
    except Undecided as error:
        line = reading.connection.execute(
            f"select min(line) from cells where {reading.cell(name)} = $cell", {"cell": error.cell}
        ).fetchall()[0][0]
        raise InputError(f"{reading.where(name, line)}: {error}") from None


def _read_month(reading: Reading) -> str | None:
    read = _months(reading, "month", reading.distinct["month"])
    months = {cell: moment.month for cell, moment in read.moments.items()}
    seconds = {cell: moment.second for cell, moment in read.moments.items()}
    _look_up(reading, "month", value=(months.get, pl.Int32), second=(seconds.get, pl.Float64))
    reading.values["second"] = "month_lookup.second"
    problem = "is not a month, or not in the order of the rest. Write it as 2024-06 or 2024-06-30"
    reading.rules.append(Rule("month", "month_lookup.value is null", problem))
    return read.order


def _read_maturity(reading: Reading, order: str | None) -> None:
    name = "maturity_month"
    # Core systems write "no maturity" as zero or as a date that never comes.
    dated = {
        cell
        for cell in reading.distinct[name]
        if not is_blank(cell) and not _NO_DATE.fullmatch(tidy(cell))
    }
    read = _months(reading, name, list(dated), order)
    months = {cell: moment.month for cell, moment in read.moments.items()}
    _look_up(reading, name, value=(months.get, pl.Int32), given=(dated.__contains__, pl.Boolean))
    broken = f"{name}_lookup.given and {name}_lookup.value is null"
    reading.rules.append(
        Rule(name, broken, "is not a month. Write it as 2030-06, or leave it empty")
    )


def _read_state(reading: Reading) -> None:
    _look_up(
        reading,
        "state",
        value=(lambda cell: state_of_code(cell, reading.settings.states), pl.String),
        code=(tidy, pl.String),
        blank=(is_blank, pl.Boolean),
    )
    reading.values["reported_state"] = f"{reading.values.pop('state')}::loan_state"
    reading.values["state_code"] = "state_lookup.code"
    reading.rules.append(
        Rule(
            "state",
            "state_lookup.value is null and not state_lookup.blank",
            "is a code that nothing maps. List it under [states] in creditflow.toml, as "
            "performing, watch, default or settled",
        )
    )


def _read_flag(reading: Reading, name: str) -> None:
    _look_up(
        reading,
        name,
        value=(lambda cell: False if is_blank(cell) else FLAGS.get(plain(cell)), pl.Boolean),
    )
    problem = "is neither yes nor no. Write 1 or 0, Y or N, or S or N"
    reading.rules.append(Rule(name, f"{name}_lookup.value is null", problem))


def _read_name(reading: Reading, name: str) -> None:
    cells = reading.distinct[name]
    read = {cell: None if is_blank(cell, name=name != "rating") else tidy(cell) for cell in cells}
    if name == "rating":
        read |= _scores_with_commas(reading, cells)
    if all(value == cell or not cell for cell, value in read.items()):
        reading.values[name] = f"nullif({reading.cell(name)}, '')"
    else:
        _look_up(reading, name, value=(read.get, pl.String))


def _scores_with_commas(reading: Reading, cells: list[str]) -> dict[str, str]:
    scores = [cell for cell in cells if re.fullmatch(r"-?\d+,\d+", tidy(cell))]
    mark = ","
    if scores and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", tidy(cell)) for cell in scores):
        mark = reading.setting("decimal")
        if not mark:
            raise InputError(
                f"{reading.cells.source.name}, column {reading.header('rating')!r}: the comma in "
                f'{quoted(scores[0])} may mark decimals or thousands. Set [input] decimal = "." '
                'or ",".'
            )
    return {cell: tidy(cell).replace(",", "." if mark == "," else "") for cell in scores}


def _read_numbers(reading: Reading) -> None:
    names = [name for name in _NUMBERS if name in reading.columns]

    @cache
    def evidence(name: str) -> Evidence:
        typed = reading.cells.typed(reading.columns[name])
        return weigh(reading.connection, reading.cell(name), typed=typed)

    for name in names:
        cell = reading.cell(name)
        mark = decimal_mark(
            evidence(name),
            where=lambda line, name=name: reading.where(name, line),
            setting=lambda: reading.setting("decimal"),
            siblings=lambda: map(evidence, names),
            delimiter=reading.cells.delimiter,
            whole=name == "days_past_due",
        )
        kind = {"exposure": "decimal(18, 2)"}.get(name, "double")
        percent = name in reading.settings.input.percent
        value = reading.once(name, number_sql(cell, evidence(name), mark, kind, percent))
        written = "a decimal point" if mark == "." else "a decimal comma"
        reading.rules.append(
            Rule(
                name,
                f"case when {value} is null then not {blank_sql(cell)} end",
                f"is not a number with {written}, like the rest, or is too large. "
                "Correct it, or leave it empty",
            )
        )
        if name == "days_past_due":
            _limit_days(reading, value)
        elif name in _SHARES:
            _limit_share(reading, name, value, percent)


def _limit_days(reading: Reading, value: str) -> None:
    broken = f"{value} not between 0 and 99999 or {value} <> trunc({value})"
    problem = "is not a whole number of days from 0 to 99,999. Correct it"
    reading.rules.append(Rule("days_past_due", broken, problem))
    days = f"try_cast({value} as integer)"
    zero = reading.settings.input.blank_days_are_zero
    reading.values["days_past_due"] = f"coalesce({days}, 0)" if zero else days


def _limit_share(reading: Reading, name: str, value: str, percent: bool) -> None:
    signed = f"contains({reading.cell(name)}, '%')"
    if name == "interest_rate":
        # Rates can be negative, and on cards in some countries above 100%.
        reading.rules.append(Rule(name, f"{value} <= -1", "is -100% or less. Correct it"))
    else:
        reading.rules.append(Rule(name, f"{value} < 0", "is negative. Correct it"))
        above = f"{value} > 1" + ("" if percent else f" and {signed}")
        reading.rules.append(Rule(name, above, "is above 100%. Correct it"))
    if not percent:
        reading.rules.append(
            Rule(
                name,
                f"{value} > 1 and not {signed}",
                "is above 1 without a percent sign. If the column is in percent, set "
                f'[input] percent = ["{name}"]',
            )
        )
