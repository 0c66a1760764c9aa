"""Months as whole numbers, so that ages and windows are plain subtraction.

Inside the program and the warehouse a month is `year * 12 + month - 1`. Whatever a user reads
says `YYYY-MM`.
"""

import re

from .errors import InputError

MONTH_PATTERN = r"^\d{4}-(0[1-9]|1[0-2])$"
OBSERVATION_MONTHS = 12


def month_number(name: str) -> int:
    """Turn `YYYY-MM` into its number."""
    if not re.fullmatch(MONTH_PATTERN, name):
        raise InputError(f"{name!r} is not a month. Write it as YYYY-MM, for example 2024-06.")
    return int(name[:4]) * 12 + int(name[5:]) - 1


def month_name(number: int) -> str:
    """Turn a month's number into `YYYY-MM`."""
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def month_ranges(months: list[int]) -> str:
    """Name sorted months briefly: `2023-01 to 2023-04, 2023-09`."""
    held = set(months)
    starts = [month for month in months if month - 1 not in held]
    ends = [month for month in months if month + 1 not in held]
    names = [
        month_name(start) if start == end else f"{month_name(start)} to {month_name(end)}"
        for start, end in zip(starts, ends, strict=True)
    ]
    return ", ".join(names if len(names) <= 12 else [*names[:8], "…", *names[-2:]])
