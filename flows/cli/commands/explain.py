"""`creditflow explain`"""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ....schemas.months import month_number, month_ranges
from ....schemas.text import Language, Text, printable, say
from ..output import add_which_run, add_workspace, chosen_run

if TYPE_CHECKING:
    from ....tasks.ecl.explanation import Part, Sheet

HELP = "print one operation's history, its stage and why, and its loss month by month"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("operation", metavar="OPERATION", help="its id, as in the extract")
    add_which_run(parser, flag=True)
    parser.add_argument("--language", choices=("en", "pt"), help="default: the workspace's")
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.ecl.explanation import explanation, position_of
    from ....tasks.ecl.report.explanation_labels import RESTATED
    from ....tasks.runtime.closes import booked
    from ....tasks.runtime.published import restated_months
    from ....tasks.runtime.workspace import require_workspace
    from ....tasks.warehouse.book import book_at
    from ....tasks.warehouse.contents import read_contents

    workspace = require_workspace(args.workspace)
    settings = load_settings(workspace)
    # A closed month means its booked run, and no later one.
    close = booked(workspace).get(args.month)
    run = close.run(workspace) if close else chosen_run(workspace, args)
    position, month = position_of(run, args.operation), month_number(run.month)
    contents, history = read_contents(workspace, settings.engine), None
    if digests := contents.digests(month):
        book = book_at(workspace, settings.engine, contents, month, month)
        history = book.query("sql/ecl/history.sql", operation=args.operation)
    parts = list(explanation(run, position, history))
    if restated := restated_months(run, digests):
        parts.insert(1, RESTATED.format(months=month_ranges(list(map(month_number, restated)))))
    print(*printed(parts, args.language or settings.language), sep="\n")


def printed(parts: "list[Part]", language: Language) -> Iterator[str]:
    for at, part in enumerate(parts):
        if isinstance(part, Text):
            yield "\n" * (at > 0) + printable(part.say(language))
        else:
            yield from _lines(part, language)


def _lines(sheet: "Sheet", language: Language) -> Iterator[str]:
    rows = [
        [printable(say(cell, language)) for cell in row]
        for row in (sheet.headings, *sheet.rows)
        if row
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(width) if at < sheet.labels else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield f"  {'  '.join(cells)}".rstrip()
