"""The work of the `migration_counts` stage."""

import polars as pl

from ...schemas.settings.ratings import EXIT
from ...schemas.text import Text
from ..ratings.counts import (
    ABSENT,
    CARRIED,
    NEVER_RATED,
    UNRATED,
)
from ..runtime.handover import Note

_WINDOW = Text(
    "Obligors are observed {step} from {first} to {last}.",
    "Os devedores são observados {step}, de {first} a {last}.",
)
_STEPS = {
    1: Text("monthly", "mensalmente"),
    3: Text("quarterly", "trimestralmente"),
    12: Text("yearly", "anualmente"),
}
_SHIFTED = Text(
    "The months after {last} are not used, since they are out of step with the early history.",
    "Os meses depois de {last} não são usados, por estarem desfasados do histórico inicial.",
)
_RATINGS_UNUSED = Text(
    "The ratings could not be put on a scale, so migration is between the three states.",
    "As notações não puderam ser postas numa escala, pelo que a migração é entre os três estados.",
)
_BRIDGED = Text(
    "{defaults:,} of {total:,} defaults followed an unrated or missing month. Every method but "
    "cohort counts them from the last known grade.",
    "{defaults:,} de {total:,} incumprimentos seguiram-se a um mês sem notação ou em falta. Todos "
    "os métodos, exceto o de coortes, os contam a partir da última classe conhecida.",
)
_LOST = Text(
    "The migration rates leave out {defaults:,} of {total:,} defaults ({share:.0%}), which had no "
    "grade to count from, so their PDs may be too low. See migration_defaults.",
    "As taxas de migração excluem {defaults:,} de {total:,} incumprimentos ({share:.0%}), sem "
    "classe de partida, pelo que as suas PD podem estar subestimadas. Ver migration_defaults.",
)
_RATED_ONLY = Text(
    "Migration describes rated obligors only: {defaults:,} of {total:,} defaults are of obligors "
    "who had never been rated.",
    "A migração descreve apenas devedores com notação: {defaults:,} de {total:,} incumprimentos "
    "são de devedores que nunca a tiveram.",
)
_MANY_LOST = 0.05


def _named(counts: pl.DataFrame, grades: dict[int, str], *kept: str) -> pl.DataFrame:
    return counts.sort("segment", maintain_order=True).select(
        "segment",
        "months",
        *kept,
        from_grade=pl.col("from_rank").replace_strict(grades),
        to_grade=pl.col("to_rank").replace_strict(grades | {None: EXIT}),
        obligors="obligors",
    )


def _gaps(account: pl.DataFrame) -> list[Note]:
    defaults = dict(account.select("reason", "defaults").iter_rows())
    total, notes = sum(defaults.values()), []
    # Those never rated are missing from the time at risk too, so they bias no grade's PD.
    if others := defaults.get(NEVER_RATED.en):
        notes.append(Note("warning", _RATED_ONLY.format(defaults=others, total=total)))
        total -= others
    if bridged := defaults.get(CARRIED.en):
        notes.append(Note("info", _BRIDGED.format(defaults=bridged, total=total)))
    if lost := defaults.get(UNRATED.en, 0) + defaults.get(ABSENT.en, 0):
        text = _LOST.format(defaults=lost, total=total, share=lost / total)
        notes.append(Note("action" if lost > _MANY_LOST * total else "warning", text))
    return notes
