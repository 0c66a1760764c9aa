"""What a validator should know about Z."""

from collections.abc import Iterator

import numpy as np
from scipy.special import kl_div

from ....schemas.text import Text
from ...measures import Array
from ...runtime.handover import Note
from ..conditional import conditional_matrix
from ..factor import Criterion, Cycle, without_one_offs
from .labels import first_few

_TOO_NOISY = 0.25
_THIN = 0.5
# Chi-square's 1% point: how much worse than the pooled matrix Z may fit the defaults by chance.
_WORSE_DEVIANCE = 6.63


def cycle_findings(
    cycle: Cycle, moves: Array, periods: list[str], criterion: Criterion
) -> Iterator[Note]:
    def named(words: Text, where: np.ndarray) -> Text:
        chosen = [period for period, found in zip(periods, where, strict=True) if found]
        return words.format(count=len(chosen), periods=first_few(chosen))

    if np.isnan(cycle.z).any():
        yield Note("warning", named(_NO_Z, np.isnan(cycle.z)))
    noise = np.nanmean(cycle.std_error**2)
    if criterion == "published":
        noise /= max(np.nanvar(cycle.z, ddof=1), 1e-300)
    if noise > _TOO_NOISY:
        yield Note("inconclusive", _NOISY.format(share=min(noise, 1)))
    if criterion == "likelihood":
        if noise <= _TOO_NOISY and (thin := cycle.std_error**2 > _THIN).any():
            yield Note("warning", named(_THIN_PERIODS, thin))
        if (bursts := (without_one_offs(moves) != moves).any(axis=(1, 2))).any():
            yield Note("warning", named(_ONE_OFF, bursts))
    if _deviance(cycle, moves, cycle.rho) > _deviance(cycle, moves, 0) + _WORSE_DEVIANCE:
        yield Note("action", _NOT_DEFAULTS)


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
