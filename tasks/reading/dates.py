"""Months as people and systems write them, with the order decided by the whole column."""

import datetime as dt
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ...schemas.months import month_name
from .words import is_blank, plain, quoted

ORDERS = ("dmy", "mdy", "ymd")
_FIRST_YEAR, _LAST_YEAR = 1900, 2199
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
    r"(?:[t:]|,? )(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(z|utc|gmt|[-+][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+-feira|sabado|domingo),? ")
_QUARTER = re.compile(
    r"(?P<y1>\d{4})[-:/ ]?[qt](?P<q1>[1-4])"
    r"|(?:[qt](?P<q2>[1-4])|(?P<q3>[1-4])\.?o? ?(?:[qt]|trim\.?|trimestre))"
    r"[-/ ]?(?:de )?(?P<y2>\d{4})"
)
_SERIAL = re.compile(r"(\d{4,5})(?:[.,](\d+))?")


class Moment(NamedTuple):
    """A month's number, and seconds into it, which order the rows of a dated history."""

    month: int
    second: float = 0.0


class Undecided(Exception):
    """A column of dates that only a setting can decide."""

    def __init__(self, cell: str, problem: str) -> None:
        super().__init__(f"{quoted(cell)} {problem}")
        self.cell = cell


@dataclass(frozen=True)
class Months:
    """Each cell's month, absent where it has none, and the order that the column proved."""

    moments: dict[str, Moment]
    order: str | None


def read_months(
    cells: Iterable[str],
    setting: Callable[[str], str | None],
    *,
    past: bool = False,
    years: bool = False,
    order: str | None = None,
) -> Months:
    """Read a column's distinct cells.

    `past` says that they are not years ahead, which settles most two-digit years; `years` lets
    2018 stand for its December; `order` is one that another column of the file has proved.
    """
    cells = sorted(cell for cell in cells if not is_blank(cell))
    readings = {cell: _readings(cell, past, years) for cell in cells}
    for cell in [cell for cell in cells if not readings[cell]]:
        if (serial := _SERIAL.fullmatch(plain(cell))) and len(serial[1]) == 5:
            if not (epoch := setting("date_serial")):
                raise Undecided(
                    cell, 'looks like a count of days. Set [input] date_serial = "excel" or "sas".'
                )
            day = _EPOCHS[epoch] + dt.timedelta(int(serial[1]))
            seconds = float(f"0.{serial[2] or 0}") * 86400
            readings[cell] = _any_order(_moment(day.year, day.month, day.day, seconds))
    read = {name: sum(name in found for found in readings.values()) for name in ORDERS}
    best = [name for name in ORDERS if read[name] == max(read.values())]
    for cell, found in readings.items():
        if len(months := {found[name].month for name in best if name in found}) > 1:
            chosen = order if order in best else setting("date_order")
            if chosen not in best:
                raise Undecided(
                    cell,
                    f"could be {' or '.join(map(month_name, sorted(months)))}, and nothing else in "
                    "the column decides. Set [input] date_order = "
                    + " or ".join(f'"{name}"' for name in best)
                    + ".",
                )
            best = [chosen]
            break
    moments = {cell: found[best[0]] for cell, found in readings.items() if best[0] in found}
    return Months(moments, best[0] if len(best) == 1 else None)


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
                found |= {moment.month for moment in readings.values()}
                if readings:
                    text = text.replace(match[0], "#")
        if found:
            return found.pop() if len(found) == 1 else None
    return None


def looks_like_date(cell: str) -> bool:
    return bool(_readings(cell, False, False))


def _readings(cell: str, past: bool, years: bool) -> dict[str, Moment]:
    text, seconds = _WEEKDAY.sub("", plain(cell)), 0.0
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        seconds = hour * 3600 + int(time[2]) * 60 + float((time[3] or "0").replace(",", "."))
        text = text[: time.start()]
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
            found[order] = moment
    return found


def _arrangements(text: str) -> dict[str, tuple[str, str, str]]:
    """Year, month and day under each order in which the text has the right shape."""
    text = re.sub(r"^(\d{6}|\d{8})[.,]0+$", r"\1", text)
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
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        return None
    return Moment(year * 12 + month - 1, (day - 1) * 86400 + seconds)
