"""`creditflow backtest`: test and correct one curve from a table of counts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ....schemas.errors import InputError
from ..output import add_format, add_workspace, print_table

HELP = "Backtest and correct one PD curve from a table of counts; needs no workspace"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        help="a table of age, eligible, events, and annual_pd, or hazard and optionally at_risk",
    )
    parser.add_argument(
        "--tail",
        choices=["inclusive", "strict"],
        help="the upper test: inclusive, P(X >= x), the default; or strict, P(X > x), as published",
    )
    parser.add_argument(
        "--correct-on-level",
        action="store_true",
        default=None,
        help="make the refit final when an accepted curve is flagged on its level",
    )
    parser.add_argument(
        "--table",
        choices=["verdicts", "backtest", "curves"],
        default="verdicts",
        help="the table to print (default: verdicts)",
    )
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write an HTML report")
    add_format(parser)
    add_workspace(parser)


def main(args: Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.curves.count_file import backtest_file
    from ....tasks.curves.report.findings import findings
    from ....tasks.runtime.progress import log

    settings = load_settings(args.workspace)
    if own := sorted(settings.curves.model_fields_set):
        log.info("Using [curves] %s from creditflow.toml", ", ".join(own))
    flags = {"tail": args.tail, "correct_on_level": args.correct_on_level}
    curves = settings.curves.model_copy(update={k: v for k, v in flags.items() if v is not None})
    settings = settings.model_copy(update={"curves": curves})
    tables = vars(backtest_file(args.file, settings))
    notes = findings(tables["verdicts"])
    if args.report:
        from ....tasks.curves.report.section import section
        from ....tasks.report.page import standalone

        if args.report.exists() and args.report.samefile(args.file):
            raise InputError(f"--report would overwrite {args.file}. Give it another name.")
        page = standalone(args.file.name, section(tables, settings), settings.language, notes)
        try:
            args.report.write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"Cannot write {args.report}: {error.strerror}. Give --report another place."
            ) from None
    print_table(tables[args.table], args.format)
    log.info("The upper test is %s.", curves.tail)
    for note in notes:
        log.info("%s", note.text)
