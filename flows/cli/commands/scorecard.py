"""`creditflow scorecard`: fit an application scorecard on a file, or score a file with one."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....schemas.errors import InputError
from ....tasks.runtime.progress import log
from ..output import add_format, add_workspace, print_table

if TYPE_CHECKING:
    from ....schemas.settings import Settings

HELP = "Fit an application scorecard on a file, or score a file with one"

_FORMS = {
    "exclude": "columns that must not be used",
    "as_is": "numbers that enter as they are, without bins",
    "categorical": "numbers whose values are categories",
    "binned": "text that enters by weights of evidence",
}
_OPTIONS = ("features", *_FORMS, "selection", "test_share", "threshold", "obligor_column")


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="{fit,apply}")
    about = "Fit a scorecard, print its metrics, and write the model and a report beside it"
    fit = actions.add_parser(
        "fit",
        help=about,
        description=about,
        epilog="Other options come from [scorecard] in the workspace's settings, if there are any.",
    )
    fit.add_argument("file", type=Path, metavar="FILE", help="one row for each past application")
    fit.add_argument("--target", required=True, metavar="COLUMN", help="the outcome")
    fit.add_argument("--bad", default="1", metavar="VALUE", help="its value when bad (default: 1)")
    fit.add_argument(
        "--model",
        type=Path,
        default=Path("scorecard.json"),
        metavar="MODEL.json",
        help="where to write the model (default: scorecard.json)",
    )
    for key, meaning in {"features": "the candidate columns (default: all)", **_FORMS}.items():
        fit.add_argument(f"--{key.replace('_', '-')}", type=_names, metavar="A,B", help=meaning)
    fit.add_argument(
        "--bins",
        type=_cuts,
        action="append",
        metavar="COLUMN=CUT,CUT",
        help="a number's bins, set by hand; may be repeated",
    )
    fit.add_argument(
        "--selection",
        choices=["penalised", "backward", "forward", "stepwise", "aic", "none"],
        help="how features are chosen (default: penalised)",
    )
    fit.add_argument("--test-share", type=float, metavar="SHARE", help="held out (default: 0.2)")
    fit.add_argument(
        "--threshold", type=float, metavar="PD", help="from which a loan is bad (default: 0.4)"
    )
    fit.add_argument("--time", metavar="COLUMN", help="hold out the latest months of this date")
    fit.add_argument(
        "--obligor",
        dest="obligor_column",
        metavar="COLUMN",
        help="the borrower, whose rows stay on one side (default: obligor_id)",
    )

    about = "Print each application's PD, points, band and main reasons, in the file's order"
    apply = actions.add_parser("apply", help=about, description=about)
    apply.add_argument("model", type=Path, metavar="MODEL.json", help="written by fit or by a run")
    apply.add_argument("file", type=Path, metavar="FILE", help="the applications to score")
    apply.add_argument(
        "--stability", action="store_true", help="print the stability indexes instead of the rows"
    )
    for action in (fit, apply):
        add_format(action)
        add_workspace(action)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings

    if not args.workspace.is_dir():
        raise InputError(f"{args.workspace} is not a folder. Correct --workspace, or leave it out.")
    (_fit if args.action == "fit" else _apply)(args, load_settings(args.workspace))


def _fit(args: argparse.Namespace, settings: "Settings") -> None:
    from ....schemas.tables import check
    from ....schemas.text import Text
    from ....tasks.reading.table import read_table
    from ....tasks.report.page import standalone
    from ....tasks.runtime.handover import Note
    from ....tasks.scorecard.reading import fit_file
    from ....tasks.scorecard.report.section import section

    settings = _with_options(settings, args)
    report = args.model.parent / f"{args.model.stem}.html"
    if args.model == report or args.file.resolve() in (args.model.resolve(), report.resolve()):
        raise InputError(
            f"--model {args.model} would overwrite the applications or the report. "
            "Give it another name, ending in .json."
        )
    table = read_table(args.file, settings.input)
    fitted = fit_file(table, args.target, args.bad, settings.scorecard, seed=settings.seed)
    tables = {name: check(name, frame) for name, frame in fitted.tables.items()}
    notes = [Note(level, words) for level, words in fitted.findings]
    title = Text("Application scorecard: {file}", "Scoring de propostas: {file}")
    page = standalone(
        title.format(file=args.file.name), section(tables, settings), settings.language, notes
    )
    try:
        args.model.parent.mkdir(parents=True, exist_ok=True)
        args.model.write_text(fitted.model.to_json(), encoding="utf-8")
        report.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be written: {error.strerror}. Give another --model."
        ) from None
    for note in notes:
        (log.info if note.level in ("passed", "info") else log.warning)("%s", note.text)
    log.info("Wrote %s and %s", args.model, report)
    print_table(tables["scorecard_metrics"], args.format)


def _apply(args: argparse.Namespace, settings: "Settings") -> None:
    from ....tasks.reading.table import read_table
    from ....tasks.scorecard.applying import apply_scorecard
    from ....tasks.scorecard.model import load_scorecard
    from ....tasks.scorecard.reading import columns_to_score

    model = load_scorecard(args.model)
    scores = apply_scorecard(model, columns_to_score(read_table(args.file, settings.input), model))
    for warning in scores.warnings:
        log.warning("%s", warning)
    _, index, reading = scores.stability.row(0)
    say = log.warning if reading in ("drifting", "shifted") else log.info
    say("Population stability index (PSI) against training: %.4f (%s)", index, reading)
    print_table(scores.stability if args.stability else scores.rows, args.format)


def _names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",") if name.strip()]


def _with_options(settings: "Settings", args: argparse.Namespace) -> "Settings":
    """The settings with the command's options over them."""
    from ....schemas.errors import SettingsError
    from ....schemas.settings import parse_settings

    given: dict[str, Any] = {k: v for k in _OPTIONS if (v := getattr(args, k)) is not None}
    if args.bins:
        given["bins"] = settings.scorecard.bins | dict(args.bins)
    if args.time:
        given |= {"split": "time", "time_column": args.time}
    try:
        chosen = parse_settings({"scorecard": settings.scorecard.model_dump() | given}).scorecard
    except SettingsError as error:
        raise SettingsError(str(error).partition(": ")[2]) from None
    return settings.model_copy(update={"scorecard": chosen})


def _cuts(written: str) -> tuple[str, list[float]]:
    column, _, cuts = written.rpartition("=")
    try:
        if column:
            return column, [float(cut) for cut in cuts.split(",")]
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("write a column and its cuts, as in age=25,40.5")
