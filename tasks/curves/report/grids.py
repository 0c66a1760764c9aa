"""The tables of the curves' report section, and the badges in them."""

from collections.abc import Sequence

from ....schemas.months import month_name
from ....schemas.text import State, Text, joined
from ...report.accounts import default_account
from ...report.blocks import Badge, Block, Cell, Fold, Format, Grid, Words
from ...report.sources import cited
from ...runtime.handover import Tables
from ..terms import Cause, CurveName, Eligibility, Fate, Reason
from .labels import METHOD_NAMES, SEGMENT, Row, curve_name, round_name, spoken

# Each curve's verdicts, round by round, under its segment and name.
Segments = dict[str, dict[str, list[Row]]]
# A column of `verdicts`, its heading and its format.
Column = tuple[str, Words, Format]

_CURVE = Text("Curve", "Curva")
_VERSION = Text("Version", "Versão")
_VERDICT = Text("Verdict", "Veredicto")
_ACCEPTED = Text("Accepted", "Aceite")
_REJECTED = Text("Rejected", "Rejeitada")
_CORRECTED = Text("Corrected", "Corrigida")
_FLAGGED = Text("{verdict}, but {level} in total", "{verdict}, mas {level} no total")
_BECAUSE = Text("{verdict} ({cause})", "{verdict} ({cause})")
_CHANGED = Text("{verdict}, though the book changed", "{verdict}, embora a carteira tenha mudado")
_TOTALS: list[Column] = [
    ("events", Text("Events", "Eventos"), "count"),
    ("expected", Text("Expected", "Esperados"), "number"),
    ("ratio", Text("Ratio", "Rácio"), "number"),
    ("level_p", Text("Level p", "p do nível"), "p"),
    ("level_p_correlated", Text("p with correlation", "p com correlação"), "p"),
    ("power", Text("Power", "Potência"), "share"),
]
_BRIER: Column = ("brier", Text("Brier score", "Índice de Brier"), "number")
_ROUND: list[Column] = [
    ("delta", "δ", "share"),
    ("a", "a", "share"),
    ("b", "b", "share"),
    ("knots", Text("Knots", "Nós"), "count"),
    ("chi2_pass", Text("Pass χ²", "Passam χ²"), "share"),
    ("chi2_fail", Text("Fail χ²", "Falham χ²"), "share"),
    ("both_pass", Text("Pass binomial", "Passam binomiais"), "share"),
    ("under", Text("Under", "Subest."), "share"),
    ("slightly_under", Text("Slightly under", "Lig. subest."), "share"),
    ("over", Text("Over", "Sobrest."), "share"),
]
_WHO = Text("Operations at the cut-off", "Operações na data de corte")
_WINDOW = Text(
    "Each entry of an operation into default, or first sight of it there, from {start} to {last}",
    "Cada entrada de uma operação em incumprimento, ou primeira observação nesse estado, de "
    "{start} a {last}",
)


def final_of(rounds: Sequence[Row]) -> Row:
    """The verdict of the curve to use, or the one that says why there is none."""
    return next((row for row in rounds if row["final"]), rounds[0])


def badge(row: Row) -> Badge:
    """A verdict in a word or two. A level flag weighs as much as a rejection."""
    if row["expected"] is None:
        return Badge(Text("No curve", "Sem curva"), "neutral")
    if row["reason"] == Reason.PENDING:
        return Badge(Text("Pending", "Pendente"), "neutral")
    if row["accepted"] is None:
        return Badge(Text("Nobody eligible", "Sem elegíveis"), "neutral")
    if not row["accepted"]:
        return Badge(_REJECTED, "bad")
    replaces = row["final"] and row["iteration"] > 0
    verdict = _CORRECTED if replaces else _ACCEPTED
    if row["level"] != "ok":
        return Badge(_FLAGGED.format(verdict=verdict, level=spoken(row["level"])), "bad")
    if not (row["conclusive"] or replaces):
        return Badge(
            Text("Too little data to tell", "Dados insuficientes para concluir"), "neutral"
        )
    return Badge(verdict, "warning" if replaces else "good")


def verdict_grid(title: Text, segments: Segments) -> Grid:
    """Segments down, curves across."""
    curves = list(dict.fromkeys(curve for held in segments.values() for curve in held))
    rows = [
        [segment, *(_with_cause(held[curve]) for curve in curves)]
        for segment, held in segments.items()
    ]
    return Grid(title, [(SEGMENT, "text"), *((curve_name(c), "text") for c in curves)], rows)


def _with_cause(rounds: Sequence[Row]) -> Badge:
    short, cause = badge(final_of(rounds)), rounds[0].get("miss", {}).get("cause")
    if cause in (None, Cause.UNCLEAR):
        return short
    words = _BECAUSE.format(verdict=short.words, cause=Cause(cause).text)
    if not rounds[0]["miss"]["missed"]:
        tone = "warning" if short.tone == "good" else short.tone
        return Badge(_CHANGED.format(verdict=short.words), tone)
    return Badge(words, short.tone)


def miss_grid(misses: Sequence[Row]) -> Grid:
    """Each estimate's distance from its cohort, in two steps."""
    figures: list[Column] = [
        ("expected", Text("Expected", "Esperados"), "number"),
        ("usual", Text("In a usual year", "Num ano habitual"), "number"),
        ("events", Text("Events", "Eventos"), "count"),
        (
            "method_ratio",
            Text("Method: usual / expected", "Método: habituais / esperados"),
            "number",
        ),
        ("method_p", "p", "p"),
        ("book_ratio", Text("Book: events / usual", "Carteira: eventos / habituais"), "number"),
        ("book_p", "p", "p"),
    ]
    rows = [
        [
            row["segment"],
            curve_name(row["curve"]),
            row["cause"] and Cause(row["cause"]).text,
            *(row[f[0]] for f in figures),
        ]
        for row in misses
    ]
    title = Text(
        "Each estimate's miss: method or book", "Desvio de cada estimativa: método ou carteira"
    )
    return _grid(title, [SEGMENT, _CURVE, Text("Cause", "Causa")], figures, rows)


def totals_grid(title: Text, verdicts: Sequence[Row]) -> Grid:
    """One row for each curve."""
    figures: list[Column] = [("eligible", Text("Eligible", "Elegíveis"), "count"), *_TOTALS]
    rows = [
        [row["segment"], curve_name(row["curve"]), badge(row), *(row[f[0]] for f in figures)]
        for row in verdicts
    ]
    return _grid(title, [SEGMENT, _CURVE, _VERDICT], figures, rows)


def challenger_grid(pairs: Sequence[tuple[Row, Row]]) -> Grid:
    """Each estimate, before any correction, beside its challenger."""
    figures: list[Column] = [
        ("events", Text("Events", "Eventos"), "count"),
        ("expected", Text("Estimate: expected", "Estimativa: esperados"), "number"),
        ("expected", Text("Challenger: expected", "Alternativo: esperados"), "number"),
        ("brier", Text("Estimate: Brier", "Estimativa: Brier"), "number"),
        ("brier", Text("Challenger: Brier", "Alternativo: Brier"), "number"),
    ]
    rows = [
        [
            estimate["segment"],
            curve_name(estimate["curve"]),
            badge(estimate),
            badge(challenger),
            estimate["events"],
            *(row[name] for name in ("expected", "brier") for row in (estimate, challenger)),
        ]
        for estimate, challenger in pairs
    ]
    names = [METHOD_NAMES[method] for method in ("estimated", "challenger")]
    title = Text("The estimate beside its challenger", "A estimativa face ao estimador alternativo")
    return _grid(title, [SEGMENT, _CURVE, *names], figures, rows)


def round_grids(rounds: Sequence[Row]) -> list[Grid]:
    """Every version of one curve: its tests by age, then its level."""
    by_age = Text(
        "Each version, with the share of eligible operations by outcome",
        "Cada versão, com a proporção de operações elegíveis por resultado",
    )
    in_total = Text("Each version in total", "Cada versão no total")
    totals = [*_TOTALS, _BRIER]
    shares = [[round_name(row), *(row[f[0]] for f in _ROUND)] for row in rounds]
    levels = [[round_name(row), _explained(row), *(row[f[0]] for f in totals)] for row in rounds]
    return [
        _grid(by_age, [_VERSION], _ROUND, shares),
        _grid(in_total, [_VERSION, _VERDICT], totals, levels),
    ]


@cited
def account_blocks(tables: Tables) -> list[Block]:
    """Who and what the curves leave out: operations at the cut-off, and defaults."""
    grid = Grid(
        _WHO,
        [
            (SEGMENT, "text"),
            (Text("State", "Estado"), "text"),
            (Text("Eligible", "Elegíveis"), "text"),
            (Text("Reason", "Motivo"), "text"),
            (Text("Operations", "Operações"), "count"),
        ],
        [
            [segment, State(state).text, eligible, Eligibility(reason).text, operations]
            for segment, state, eligible, reason, operations in tables["curve_eligibility"].rows()
        ],
    )
    start, _, last = map(month_name, tables["curve_window"].row(0))
    return [
        Fold(
            Text("Who is eligible, and who is left out", "Operações elegíveis e excluídas"), [grid]
        ),
        default_account(
            tables["curve_defaults"], _WINDOW.format(start=start, last=last), CurveName, Fate
        ),
    ]


def _explained(row: Row) -> Badge:
    short = badge(row)
    if row["accepted"] is not False:
        return short
    reasons = [part for part in row["reason"].split("; ") if part != Reason.BINOMIAL_ALONE]
    return Badge(joined([short.words, spoken("; ".join(reasons))], ": "), short.tone)


def _grid(
    title: Text,
    labels: Sequence[Words],
    figures: Sequence[Column],
    rows: Sequence[Sequence[Cell]],
) -> Grid:
    columns: list[tuple[Words, Format]] = [(label, "text") for label in labels]
    return Grid(title, [*columns, *((label, form) for _, label, form in figures)], rows)
