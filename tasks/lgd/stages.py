"""The stages of the LGD and the CCF: each one's estimate, and its backtest."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings import LgdSettings, Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage
from ..warehouse.book import Book

if TYPE_CHECKING:
    from ..report.blocks import Section

_NO_RECOVERIES = Text(
    "An LGD from recoveries needs the columns exposure and recovered.",
    "A LGD a partir das recuperações requer as colunas exposure e recovered.",
)
_NO_LIMITS = Text(
    "A CCF needs the column exposure, and credit_limit or undrawn.",
    "O CCF requer a coluna exposure, e credit_limit ou undrawn.",
)
_NO_WORKOUTS = Text(
    "No default with a balance has been followed from its first month to the next delivery.",
    "Nenhum incumprimento com saldo foi acompanhado do primeiro mês até à entrega seguinte.",
)
_NO_DRAWINGS = Text(
    "No default had a limit above its balance a year before.",
    "Nenhum incumprimento tinha limite superior ao saldo um ano antes.",
)


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


LGD = Analysis(
    __name__,
    Text("LGD and CCF", "LGD e CCF"),
    ["lgd"],
    _section,
    remedy=Text(
        "Revise the LGD or CCF, or add an overlay.",
        "Reveja a LGD ou o CCF, ou junte um ajustamento.",
    ),
    part="whole",
    model=True,
)


def _has_recoveries(run: Run) -> None:
    if not {"exposure", "recovered"} <= run.book.columns:
        raise Skipped(_NO_RECOVERIES)


def _has_limits(run: Run) -> None:
    if "exposure" not in run.book.columns or not {"credit_limit", "undrawn"} & run.book.columns:
        raise Skipped(_NO_LIMITS)


@stage(LGD, settings=["lgd"], book=True, requires=_has_recoveries)
def lgd(run: Run) -> Output:
    """Estimate the LGD by segment and month in default, from every month read."""
    from .counting import segments_of

    if not (found := _workouts(run.book, segments_of(run.book), run.settings.lgd)):
        raise Skipped(_NO_WORKOUTS)
    return found


@stage(LGD, settings=["lgd"], book=True, requires=_has_limits)
def ccf(run: Run) -> Output:
    """Estimate the CCF by segment, from every default with a limit a year before."""
    from .counting import segments_of
    from .report.findings import ccf_notes

    tables = _drawings(run.book, segments_of(run.book), run.settings.lgd)
    if not tables:
        raise Skipped(_NO_DRAWINGS)
    return Output(tables, ccf_notes(tables))


@stage(LGD, settings=["lgd", "ecl.lgd"], book=True)
def lgd_backtest(run: Run, *, fit: Tables) -> Output:
    """Hold the estimate of a year before, and the bank's own LGDs, against later recoveries."""
    from .backtest import by_segment, lgd_tests
    from .report.findings import backtest_notes
    from .terms import Measure
    from .workout import Window

    book, settings = run.book, run.settings.lgd
    segments = fit["lgd_segments"]["segment"].drop_nulls().to_list()
    past = _a_year_before(book)
    earlier = _workouts(past, segments, settings) if past and "recovered" in past.columns else None
    given = by_segment(run.settings.ecl.lgd, segments)
    window = Window(book.first_month, book.last_month, book.step)
    tests = lgd_tests(fit, earlier and earlier.tables["lgd_curve"], given, window, settings)
    used = run.settings.ecl.lgd == "workout"
    notes = backtest_notes(tests, Measure.LGD, settings.tolerance, on_estimates=used)
    return Output({"lgd_backtest": tests}, notes)


@stage(LGD, settings=["lgd", "ecl.ccf"], book=True)
def ccf_backtest(run: Run, *, fit: Tables) -> Output:
    """Hold the estimate of a year before, and the bank's own CCFs, against later drawings."""
    from .backtest import by_segment, ccf_tests
    from .report.findings import backtest_notes
    from .terms import Measure

    settings, segments = run.settings.lgd, fit["ccf"]["segment"].to_list()
    past = _a_year_before(run.book)
    earlier = _drawings(past, segments, settings) if past else {}
    given = by_segment(run.settings.ecl.ccf, segments)
    tests = ccf_tests(fit["ccf_counts"], earlier.get("ccf"), given, settings)
    used = run.settings.ecl.ccf == "observed"
    notes = backtest_notes(tests, Measure.CCF, settings.ccf_tolerance, on_estimates=used)
    return Output({"ccf_backtest": tests}, notes)


def _workouts(book: Book, segments: list[str], settings: LgdSettings) -> Output | None:
    """The tables and findings of the LGD, or none if no default can be followed."""
    from .counting import count_workouts
    from .report.findings import lgd_notes
    from .tables import lgd_curve, lgd_segments
    from .workout import Window, estimate

    tables = count_workouts(book, settings)
    counts, window = tables["workout_counts"], Window(book.first_month, book.last_month, book.step)
    if counts.filter(period=0).is_empty():
        return None
    fit = estimate(counts, tables["workout_sequels"], segments, window, settings)
    tables = {
        "lgd_curve": lgd_curve(fit, segments, book.step, settings),
        "lgd_segments": lgd_segments(fit, segments, settings),
        **tables,
    }
    return Output(tables, lgd_notes(tables, book.step, settings, fit.misled(settings)))


def _drawings(book: Book, segments: list[str], settings: LgdSettings) -> Tables:
    """The tables of the CCF, or none if no default had anything to draw."""
    from .counting import count_drawings
    from .tables import ccf_table

    tables = count_drawings(book)
    if tables["ccf_counts"].is_empty():
        return {}
    return {"ccf": ccf_table(tables["ccf_counts"], segments, settings), **tables}


def _a_year_before(book: Book) -> Book | None:
    """The book as it stood then, so that nothing later reaches the estimate under test."""
    past = book.up_to(book.last_month - OBSERVATION_MONTHS)
    return past if past.months and past.step == book.step else None
