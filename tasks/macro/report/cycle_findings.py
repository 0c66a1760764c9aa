"""What a validator should know about Z."""

from collections.abc import Iterator

import numpy as np
from scipy.special import kl_div

from ....schemas.text import Text, some
from ...measures import Array
from ...runtime.handover import Note
from ..conditional import conditional_matrix
from ..factor import Criterion, Cycle, without_one_offs

_TOO_NOISY = 0.25
_THIN = 0.5
# Chi-square's 1% point: how much worse than the pooled matrix Z may fit the defaults by chance.
_WORSE_DEVIANCE = 6.63
# Defaults follow a first missed payment by up to this long.
_MONTHS_TO_DEFAULT = 6


def _named(words: Text, periods: list[str], where: np.ndarray) -> Text:
    chosen = [period for period, found in zip(periods, where, strict=True) if found]
    return words.format(count=len(chosen), periods=some(chosen, 4))


def _sampling_findings(cycle: Cycle, periods: list[str], criterion: Criterion) -> Iterator[Note]:
    if np.isnan(cycle.z).any():
        yield Note("warning", _named(_NO_Z, periods, np.isnan(cycle.z)))
    noise = np.nanmean(cycle.std_error**2)
    if criterion == "published":
        noise /= max(np.nanvar(cycle.z, ddof=1), 1e-300)
    if noise > _TOO_NOISY:
        yield Note("inconclusive", _NOISY.format(share=min(noise, 1)))
    elif criterion == "likelihood" and (thin := cycle.std_error**2 > _THIN).any():
        yield Note("warning", _named(_THIN_PERIODS, periods, thin))


def cycle_findings(
    cycle: Cycle, moves: Array, periods: list[str], criterion: Criterion
) -> Iterator[Note]:
    yield from _sampling_findings(cycle, periods, criterion)
    bursts = (without_one_offs(moves) != moves).any(axis=(1, 2))
    if criterion == "likelihood" and bursts.any():
        yield Note("warning", _named(_ONE_OFF, periods, bursts))
    if _deviance(cycle, moves, cycle.rho) > _deviance(cycle, moves, 0) + _WORSE_DEVIANCE:
        yield Note("action", _NOT_DEFAULTS)


def arrears_findings(cycle: Cycle, moves: Array, periods: list[str], months: int) -> Iterator[Note]:
    yield Note("info", _FROM_ARREARS)
    yield from _sampling_findings(cycle, periods, "likelihood")
    if _defaults_disagree(cycle, moves, _MONTHS_TO_DEFAULT // months):
        yield Note("action", _ARREARS_ONLY)


def period_findings(asked: int, months: int) -> Iterator[Note]:
    if months != asked:
        yield Note("info", _LONGER.format(months=months))


def _defaults_disagree(cycle: Cycle, moves: Array, longest_lag: int) -> bool:
    """Whether the book's default rate is nearer a level one than that of Z, at every lag."""
    known = np.isfinite(cycle.z)
    worse = []
    for lag in range(longest_lag + 1):
        kept = np.flatnonzero(known[: len(known) - lag])
        held, defaults = moves[kept + lag].sum(axis=(1, 2)), moves[kept + lag, :, -1].sum(axis=1)
        if not defaults.any():
            return False
        usual = [held.sum() - defaults.sum(), defaults.sum()]
        moved = held * [conditional_matrix(usual, z=z, rho=cycle.rho)[1] for z in cycle.z[kept]]
        with_z, level = (kl_div(defaults, x * usual[1] / x.sum()).sum() for x in (moved, held))
        worse.append(2 * (with_z - level))
    return min(worse) > _WORSE_DEVIANCE


def _deviance(cycle: Cycle, moves: Array, rho: float) -> float:
    """How far each period's defaults are from those that its Z implies. At rho 0, Z is ignored."""
    held, known = cycle.pooled.any(axis=1), np.isfinite(cycle.z)
    pds = [conditional_matrix(cycle.pooled[held], z=z, rho=rho)[:, -1] for z in cycle.z[known]]
    counts = moves[known][:, held]
    expected = (counts.sum(axis=2) * np.array(pds)).sum(axis=1)
    return 2 * float(kl_div(counts[:, :, -1].sum(axis=1), expected).sum())


_NO_Z = Text(
    "Periods with no finite Z, left out of rho and of the macro model: {count} ({periods}).",
    "Períodos sem Z finito, excluídos de rho e do modelo macro: {count} ({periods}).",
)
_NOISY = Text(
    "Sampling error makes up about {share:.0%} of the variance of Z, so the credit cycle is "
    "poorly measured. A longer [macro] period_months lessens this.",
    "O erro de amostragem explica cerca de {share:.0%} da variância de Z, pelo que o ciclo de "
    "crédito está mal medido. Um [macro] period_months mais longo atenua-o.",
)
_THIN_PERIODS = Text(
    "Periods with so few obligors that their Z is drawn towards zero and weighs little: {count} "
    "({periods}).",
    "Períodos com tão poucos devedores que o seu Z é aproximado de zero e pesa pouco: {count} "
    "({periods}).",
)
_ONE_OFF = Text(
    "Most upgrades or downgrades fall in one period ({periods}). Z takes the excess for a "
    "re-rating and ignores it; the pooled matrix keeps it.",
    "A maioria das subidas ou descidas de notação ocorre num só período ({periods}). Z trata o "
    "excesso como uma reclassificação e ignora-o; a matriz agregada mantém-no.",
)
_NOT_DEFAULTS = Text(
    "Z follows grade moves that the defaults do not: it fits each period's defaults worse than "
    "no cycle does. Do not rely on the scenarios' PDs.",
    "Z segue migrações que os incumprimentos não acompanham: ajusta-se pior aos incumprimentos de "
    "cada período do que a ausência de ciclo. Não confie nas PD dos cenários.",
)
_ARREARS_ONLY = Text(
    "Z follows arrears that the defaults do not: it fits the defaults of its period, and of the "
    "half-year after, worse than no cycle does. Do not rely on the scenarios' PDs.",
    "Z segue atrasos que os incumprimentos não acompanham: ajusta-se pior aos incumprimentos do "
    "seu período, e do semestre seguinte, do que a ausência de ciclo. Não confie nas PD dos "
    "cenários.",
)
_FROM_ARREARS = Text(
    "There is no rating scale, so Z is read from moves between arrears classes.",
    "Não há escala de notações, pelo que Z é lido nas transições entre classes de atraso.",
)
_LONGER = Text(
    "The book is delivered every {months} months, so that is the period of Z.",
    "A carteira é entregue a cada {months} meses, pelo que é esse o período de Z.",
)
