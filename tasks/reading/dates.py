"""Months as people and systems write them, with the order decided by the whole column."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ...schemas.months import month_name, month_number
from ...schemas.settings import InputSettings
from .evidence import decides
from .words import is_blank, plain, quoted

ORDERS = ("dmy", "mdy", "ymd")
_FIRST_YEAR, _LAST_YEAR = 1900, 2199
# Core systems write "no date" as the first day that they can hold, or as one that never comes.
_NO_DATES = {(1899, 12, 30), (1899, 12, 31), (1900, 1, 1), (1960, 1, 1), (1970, 1, 1)}
_NO_DATES |= {(1753, 1, 1), (1, 1, 1), (2099, 12, 31)}
_NO_DATE = re.compile(r"[-0/. :]+|9[-9/.]{4,}|99991231|999912|31129999|2958465|00?/0?1/(19)?00")
_YEARS_AHEAD = 5
_EPOCHS = {"excel": dt.date(1899, 12, 30), "sas": dt.date(1960, 1, 1)}
_NAMES = (
    "january janeiro jan",
    "february fevereiro feb fev",
    "march marco mar",
    "april abril apr abr",
    "may maio mai",
    "june junho jun",
    "july julho jul",
    "august agosto aug ago",
    "september setembro sept sep set",
    "october outubro oct out",
    "november novembro nov",
    "december dezembro dec dez",
)
_MONTH_OF = {name: i + 1 for i, names in enumerate(_NAMES) for name in names.split()}
_TIME = re.compile(
    r"(?:[t:]|,? |-(?=\d\d\.\d\d\.\d\d))(?:(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"|(\d\d)\.(\d\d)\.(\d\d(?:[.,]\d+)?))"
    r" ?([ap]m)? ?(z|[a-z]{3,4}|[a-z]+/[a-z_]+)? ?([-+][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+-feira|sabado|domingo),? ")
_QUARTER = re.compile(
    r"(?P<y1>\d{4})[-:/ ]?[qt](?P<q1>[1-4])"
    r"|(?:[qt](?P<q2>[1-4])|(?P<q3>[1-4])\.?o? ?(?:[qt]|trim\.?|trimestre))"
    r"[-/ ]?(?:de )?(?P<y2>\d{4})"
)
_SERIAL = re.compile(r"(\d{5}|\d{9,10})(?:[.,](\d+))?")
_SHORT_MMYYYY = re.compile(r"([1-9])(199\d|20\d\d)")


class Moment(NamedTuple):
    """A month's number, and seconds into it, which order the rows of a dated history.

    A `placeholder` is a date that a system may write for none.
    """

    month: int
    second: float = 0.0
    placeholder: bool = False


class Undecided(Exception):
    """A column of dates that only a setting can decide."""

    def __init__(self, cell: str, problem: str) -> None:
        super().__init__(f"{quoted(cell)} {problem}")
        self.cell = cell


@dataclass(frozen=True)
class Months:
    """Each cell's month, absent where it has none.

    `order` is the one that the cells needed, if any, and `settings` those that decided something.
    """

    moments: dict[str, Moment]
    order: str | None
    settings: frozenset[str]


def read_months(
    cells: Iterable[str] | Mapping[str, int],
    options: InputSettings,
    *,
    past: bool = False,
    years: bool = False,
    order: str | None = None,
    hint: str | None = None,
    epoch: dt.date | None = None,
) -> Months:
    """Read a column from its cells, or from how many rows hold each.

    `past` says that they are not years ahead, which settles most two-digit years; `years` lets
    2018 stand for its December. `order` is one that earlier rows of the column have settled, and
    `hint` one that another column has. `epoch` is the workbook's own.
    """
    rows = {cell: count for cell, count in sorted(Counter(cells).items()) if not is_blank(cell)}
    readings = {cell: _readings(cell, past, years) for cell in rows}
    counted, settings = _counts_as_months(
        [c for c in rows if not readings[c]], readings, options, past, epoch
    )
    readings |= {cell: _any_order(moment) for cell, moment in counted.items()}
    telling = {
        cell: found
        for cell, found in readings.items()
        if 0 < len(found) < len(ORDERS) or len({moment.month for moment in found.values()}) > 1
    }
    if telling and not order:
        # One setting serves all of a bank's files, so it yields only where it can read no cell.
        if any(options.date_order in found for found in telling.values()):
            order, settings = options.date_order, settings | {"date_order"}
        else:
            order = _proved_order(telling, rows, hint)
    chosen = order or max(ORDERS, key=lambda name: sum(name in x for x in telling.values()))
    moments = {cell: found[chosen] for cell, found in readings.items() if chosen in found}
    return Months(moments, order, frozenset(settings))


def is_no_date(cell: str) -> bool:
    """Whether a cell that reads as no month is how some system writes that there is none."""
    return bool(_NO_DATE.fullmatch(plain(cell)))


def _proved_order(
    readings: Mapping[str, Mapping[str, Moment]], rows: Mapping[str, int], hint: str | None
) -> str | None:
    """The order that the column proves, or None if those that it allows agree on every cell."""
    read = {name: sum(rows[c] for c in readings if name in readings[c]) for name in ORDERS}
    best = max(ORDERS, key=read.__getitem__)

    def differing(other: str) -> list[str]:
        both = (cell for cell, found in readings.items() if {best, other} <= found.keys())
        return [c for c in both if readings[c][best].month != readings[c][other].month]

    rivals = [
        name
        for name in ORDERS
        if not decides(read[best] - read[name], sum(rows[cell] for cell in differing(name)))
    ]
    if not (open_cells := [cell for name in rivals for cell in differing(name)]):
        return best if len(rivals) == 1 else None
    if hint in rivals:
        return hint
    found = readings[open_cells[0]]
    months = sorted({found[name].month for name in rivals if name in found})
    raise Undecided(
        open_cells[0],
        f"could be {' or '.join(map(month_name, months))}, and too little else in the column "
        "decides. Set [input] date_order = " + " or ".join(f'"{name}"' for name in rivals) + ".",
    )


def _counts_as_months(
    unread: list[str],
    readings: Mapping[str, Mapping[str, Moment]],
    options: InputSettings,
    past: bool,
    epoch: dt.date | None,
) -> tuple[dict[str, Moment | None], set[str]]:
    """Cells that are bare numbers: periods, MMYYYY without its zero, or days since an epoch."""
    found: dict[str, Moment | None] = {}
    settings = set()
    if options.first_period:
        first = month_number(options.first_period)
        for cell in unread:
            if re.fullmatch(r"-?\d{1,3}", plain(cell)):
                found[cell] = Moment(first + (int(plain(cell)) - 1) * options.period_months)
                settings |= {"first_period", "period_months"}
    serials = {
        cell: serial
        for cell in unread
        if (serial := _SERIAL.fullmatch(plain(cell))) and not is_no_date(cell)
    }
    short = {cell: _SHORT_MMYYYY.fullmatch(plain(cell)) for cell in serials}
    leading = {match[1] for match in short.values() if match}
    beside = (re.fullmatch(r"1[012]\d{4}", plain(c)) for c in readings if readings[c])
    # Counts of days that all end in a year, and lie decades apart, are no counts of days.
    plainly = serials and all(short.values()) and (len(leading) > 1 or any(beside))
    for cell, serial in serials.items():
        if plainly or options.date_serial == "mmyyyy":
            found[cell] = (match := short[cell]) and _moment(int(match[2]), int(match[1]))
        else:
            found[cell] = _counted(cell, serial, options.date_serial, past, epoch)
        settings |= set() if plainly else {"date_serial"}
    return found, settings


def _counted(
    cell: str, serial: re.Match[str], whose: str | None, past: bool, epoch: dt.date | None
) -> Moment | None:
    count, seconds = int(serial[1]), float(f"0.{serial[2] or 0}") * 86400
    if len(serial[1]) > 5:
        if whose != "sas":
            raise Undecided(
                cell, 'looks like a SAS datetime. If so, set [input] date_serial = "sas".'
            )
        count, seconds = divmod(count, 86400)
    if not whose:
        also = ', or "mmyyyy" if it is a month and a year' * bool(
            _SHORT_MMYYYY.fullmatch(serial[0])
        )
        raise Undecided(
            cell, f'looks like a count of days. Set [input] date_serial = "excel" or "sas"{also}.'
        )
    day = ((whose == "excel" and epoch) or _EPOCHS[whose]) + dt.timedelta(count)
    if past and day.year > dt.date.today().year + _YEARS_AHEAD:
        raise Undecided(
            cell,
            f'would be {day}, years ahead, with [input] date_serial = "{whose}". Correct the '
            "setting.",
        )
    return _moment(day.year, day.month, day.day, seconds)


def month_in_name(name: str) -> int | None:
    """The one month that a file's name gives, looking at its innermost part first."""
    for part in reversed(name.split("/")):
        text = plain(part)
        found = set()
        for pattern in (
            r"(?<!\d)\d{1,2}([-_.])\d\d\1\d{4}(?!\d)",
            r"(?<!\d)(19|20)\d\d[-_. m]?(0[1-9]|1[0-2])([-_.]?[0-3]\d)?(?!\d)",
            r"(?<!\d)(\d\d[-_. ]?\d{4}|\d{8})(?!\d)",
            rf"(?<![a-z])({'|'.join(_MONTH_OF)})[-_. ]*(de[-_ ])?\d{{4}}(?!\d)",
            rf"(?<!\d)\d{{4}}[-_. ]*({'|'.join(_MONTH_OF)})(?![a-z])",
        ):
            for match in re.finditer(pattern, text):
                readings = _readings(re.sub("[_ ]", "-", match[0]), False, False)
                found |= {moment.month for moment in readings.values() if moment.month}
                if readings:
                    text = text.replace(match[0], "#")
        if found:
            return found.pop() if len(found) == 1 else None
    return None


def month_of_year(cell: str) -> int | None:
    """A month that is given without its year, by name or by number."""
    spelt = plain(cell).rstrip(".")
    return int(spelt) if re.fullmatch(r"0?[1-9]|1[012]", spelt) else _MONTH_OF.get(spelt)


def looks_like_date(cell: str) -> bool:
    return any(moment.month for moment in _readings(cell, False, False).values())


@lru_cache(maxsize=100_000)
def _readings(cell: str, past: bool, years: bool) -> dict[str, Moment]:
    text, seconds = _WEEKDAY.sub("", plain(cell)), 0.0
    if time := _TIME.search(text):
        hour, minute, second = time.group(1, 2, 3) if time[1] else time.group(4, 5, 6)
        hours = int(hour) % 12 + 12 * (time[7] == "pm") if time[7] else int(hour)
        seconds = hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
        text = text[: time.start()]
    elif stamp := re.fullmatch(r"((?:19|20)\d{6})([012]\d)([0-5]\d)([0-5]\d)", text):
        text, seconds = stamp[1], int(stamp[2]) * 3600 + int(stamp[3]) * 60 + int(stamp[4])
    if quarter := _QUARTER.fullmatch(text):
        number = int(quarter["q1"] or quarter["q2"] or quarter["q3"])
        return _any_order(_moment(int(quarter["y1"] or quarter["y2"]), 3 * number))
    if years and re.fullmatch(r"\d{4}", text):
        return _any_order(_moment(int(text), 12))
    found = {}
    for order, (year, month, day) in _arrangements(text).items():
        short = len(year) == 2
        number = int(year) + (0 if not short else 2000 if int(year) < 80 else 1900)
        ahead = short and past and number > dt.date.today().year + 1
        if not ahead and (moment := _moment(number, int(month), int(day), seconds)):
            never = (year, int(month), int(day)) == ("99", 12, 31)
            found[order] = moment._replace(placeholder=True) if never else moment
    return found


def _arrangements(text: str) -> dict[str, tuple[str, str, str]]:
    """Year, month and day under each order in which the text has the right shape."""
    text = re.sub(r"^(\d{6}|\d{8})[.,]0+$", r"\1", text)
    # A spreadsheet drops the zero that a day starts with.
    text = re.sub(r"^(\d{3}(19|20)\d\d)$", r"0\1", text)
    if not re.fullmatch(r"[a-z\d][-a-z\d/.,' ]*", text) or re.fullmatch(r"\d{4}[.,]\d", text):
        return {}
    parts = re.findall(r"\d+|[a-z]+", text)
    parts = [part for part in parts if part not in ("de", "m", "st", "nd", "rd", "th", "of")]
    if names := [part for part in parts if part.isalpha()]:
        if len(names) > 1 or names[0] not in _MONTH_OF:
            return {}
        return _named(parts, str(_MONTH_OF[names[0]]), names[0])
    match parts, [len(part) for part in parts]:
        case [digits], [6 | 8] if digits[:2] in ("19", "20") and int(digits[4:6]) <= 12:
            return dict.fromkeys(ORDERS, (digits[:4], digits[4:6], digits[6:] or "1"))
        case [digits], [6]:
            return dict.fromkeys(ORDERS, (digits[2:], digits[:2], "1"))
        case [digits], [8]:
            first, second, year = digits[:2], digits[2:4], digits[4:]
            return {"dmy": (year, second, first), "mdy": (year, first, second)}
        case ([year, month], [4, 1 | 2]) | ([month, year], [1 | 2, 4]):
            return dict.fromkeys(ORDERS, (year, month, "1"))
        case [first, second], [2, 2] if "." not in text and "," not in text:
            month_first = (second, first, "1")
            return {"dmy": month_first, "mdy": month_first, "ymd": (first, second, "1")}
        case [year, month, day], [4, 1 | 2, 1 | 2]:
            return dict.fromkeys(ORDERS, (year, month, day))
        case [first, second, last], [1 | 2, 1 | 2, 2 | 4]:
            found = {"dmy": (last, second, first), "mdy": (last, first, second)}
            return found | ({"ymd": (first, second, last)} if len(first) == len(last) else {})
    return {}


def _named(parts: list[str], month: str, name: str) -> dict[str, tuple[str, str, str]]:
    numbers = [part for part in parts if part != name]
    match numbers, [len(part) for part in numbers]:
        case [year], [4 | 2] if len(year) == 4 or parts[0] == name:
            return dict.fromkeys(ORDERS, (year, month, "1"))
        case ([year, day], [4, 1 | 2]) | ([day, year], [1 | 2, 4 | 2]):
            return dict.fromkeys(ORDERS, (year, month, day))
    return {}


def _any_order(moment: Moment | None) -> dict[str, Moment]:
    return dict.fromkeys(ORDERS, moment) if moment else {}


def _moment(year: int, month: int, day: int = 1, seconds: float = 0.0) -> Moment | None:
    try:
        dt.date(year, month, day)
    except ValueError:
        return None
    placeholder = (year, month, day) in _NO_DATES or year in (2999, 9999)
    if _FIRST_YEAR <= year <= _LAST_YEAR:
        return Moment(year * 12 + month - 1, (day - 1) * 86400 + seconds, placeholder)
    # Month 0 is no month, which only a column that may be blank accepts.
    return Moment(0, 0, True) if placeholder else None
