"""Refusing a file: the failures counted by rule, the first few shown, and all of them on disk."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError
from ..warehouse.session import Connection

REJECTED = "rejected"
_SHOWN, _VALUES = 3, 20


@dataclass
class Failure:
    """One broken rule: what is wrong, in how many rows, and an example for each of its values."""

    problem: str
    rows: int = 0
    examples: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Offence:
    """A row that breaks a rule. `example` describes it in a message, and `cells` in the file.

    Rows with the same `value` make one example.
    """

    problem: str
    place: str
    example: str
    cells: Sequence[Any]
    value: str = ""


def refusal(
    workspace: Path, name: str, headers: Sequence[str], offences: Iterable[Offence]
) -> InputError:
    """Write the offending rows to `rejected/` and give the error that sums them up."""
    stem = re.sub(r"[^\w.-]+", "_", name).lstrip(".")[-100:].removesuffix(".csv")
    target = workspace / REJECTED / f"{stem}.csv"
    target.parent.mkdir(exist_ok=True)
    failures: dict[str, Failure] = {}
    # The mark makes Excel read the accents.
    with target.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_inert, ["line", "problem", *headers]))
        for offence in offences:
            line = offence.place.removeprefix("line ").removeprefix("row ")
            writer.writerow(map(_inert, [line, offence.problem, *offence.cells]))
            failure = failures.setdefault(offence.problem, Failure(offence.problem))
            failure.rows += 1
            if len(failure.examples) <= _VALUES:
                failure.examples.setdefault(offence.value or offence.example, offence.example)
    lines = [f"{name} was refused, and nothing was loaded."]
    for failure in failures.values():
        lines.append(f"  {failure.rows:,} row{'s' * (failure.rows > 1)}: {failure.problem}.")
        lines += [f"    {example}" for example in list(failure.examples.values())[:_SHOWN]]
        values = [value for value, example in failure.examples.items() if value != example]
        if len(values) > _SHOWN:
            more = ", ..." * (len(values) > _VALUES)
            lines.append(f"    The values: {', '.join(sorted(values[:_VALUES]))}{more}")
    return InputError("\n".join([*lines, f"Every such row is in {target}"]))


def streamed(connection: Connection, query: str) -> Iterator[tuple[Any, ...]]:
    result = connection.execute(query)
    while rows := result.fetchmany(10_000):
        yield from rows


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula, wherever it splits the line."""
    if not isinstance(cell, str) or re.fullmatch(r"-[\d.,]+", cell):
        return cell
    return re.sub(r"""(^|[;,\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", cell)
