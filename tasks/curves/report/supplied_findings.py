"""Where the curves in force come from, and what they do not cover."""

from collections.abc import Iterator

import polars as pl

from ....schemas.months import OBSERVATION_MONTHS, month_number
from ....schemas.text import Text, some
from ...runtime.handover import Note
from ...runtime.published import PublishedRun
from ..matrices import KEY

_FROM_FILE = Text(
    "The curves in force are those of {file}.", "As curvas em vigor são as de {file}."
)
_FROM_RUN = Text(
    "The curves in force are the final curves of run {run}, with cut-off {cutoff}.",
    "As curvas em vigor são as curvas finais da execução {run}, com data de corte {cutoff}.",
)
_OVERLAP = Text(
    "The observation period of that run shares {months} months with this one, so a curve that it "
    "corrected is not tested wholly out of sample.",
    "O período de observação dessa execução partilha {months} meses com o desta, pelo que uma "
    "curva aí corrigida não é testada inteiramente fora da amostra.",
)
_EXTENDED = Text(
    "Curves in force that end before age {ages}, and whose last PD stands for older ages: {count}.",
    "Curvas em vigor que acabam antes da antiguidade {ages}, e cuja última PD vale para as "
    "seguintes: {count}.",
)
_UNWEIGHTED = Text(
    "Curves in force whose hazards have no at_risk, so that every age weighs alike: {count}.",
    "Curvas em vigor com taxas de risco sem em_risco, pelo que todas as antiguidades pesam o "
    "mesmo: {count}.",
)
_UNCOVERED = Text(
    "Segments with no curve in force: {segments}.", "Segmentos sem curva em vigor: {segments}."
)
_GONE = Text(
    "Segments of that run that are not in this window, and so are not tested: {segments}.",
    "Segmentos dessa execução que não estão nesta janela, e por isso não são testados: {segments}.",
)


def file_notes(file: str, unweighted: int) -> Iterator[Note]:
    yield Note("info", _FROM_FILE.format(file=file))
    if unweighted:
        yield Note("warning", _UNWEIGHTED.format(count=unweighted))


def run_notes(earlier: PublishedRun, cutoff: int) -> Iterator[Note]:
    yield Note("info", _FROM_RUN.format(run=earlier.id, cutoff=earlier.cutoff))
    if (gap := cutoff - month_number(earlier.cutoff)) < OBSERVATION_MONTHS:
        yield Note("warning", _OVERLAP.format(months=OBSERVATION_MONTHS - gap))


def coverage_notes(curves: pl.DataFrame, segments: list[str], ages: int) -> Iterator[Note]:
    """Where the curves as supplied differ from the window's segments and ages."""
    if gone := sorted(set(curves["segment"]) - set(segments)):
        yield Note("warning", _GONE.format(segments=some(gone, 10)))
    lengths = curves.filter(pl.col("segment").is_in(segments)).group_by(KEY).len()
    if count := len(lengths.filter(pl.col("len") < ages)):
        yield Note("info", _EXTENDED.format(ages=ages, count=count))
    if uncovered := sorted(set(segments) - set(curves["segment"])):
        yield Note("warning", _UNCOVERED.format(segments=some(uncovered, 10)))
