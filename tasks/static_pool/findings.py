"""What a reader must be told about the latest pool."""

import polars as pl

from ...schemas.text import Text, joined
from ..ratings.scale import listed
from ..run import Level, Note, Tables
from .pools import NO_MODEL
from .tables import NO_PD, NOBODY

_TOO_LOW = Text(
    "In the pool of {cohort}, defaults were too many for the assigned PD ({light} light): "
    "{groups}.",
    "Na coorte de {cohort}, houve incumprimentos a mais para a PD atribuída (luz {light}): "
    "{groups}.",
)
_GROUP = Text("{name} ({rate:.2%} against {pd:.2%})", "{name} ({rate:.2%} contra {pd:.2%})")
_NAMES = {
    "grade": Text("grade {key}", "classe {key}"),
    "model": Text("model {key}", "modelo {key}"),
    "pool": Text("the whole pool", "toda a coorte"),
}
_LIGHTS: tuple[tuple[str, Level, Text], ...] = (
    ("red", "action", Text("red", "vermelha")),
    ("amber", "warning", Text("amber", "amarela")),
)
_PERSISTENT = Text(
    "The light was amber or red in most years, the latest included: {groups}. Review the PD.",
    "A luz foi amarela ou vermelha na maioria dos anos, incluindo o último: {groups}. Reveja a PD.",
)
_YEARS = Text("{name} ({missed} of {tested})", "{name} ({missed} de {tested})")
_GREEN = Text(
    "In the pool of {cohort}, {green} of {tested} grades tested have a green light.",
    "Na coorte de {cohort}, {green} de {tested} classes testadas têm luz verde.",
)
_UNTESTED = {
    NO_PD.en: Text(
        "No PD is assigned to {grades}, so these are not tested. Set them in [ratings] pd.",
        "Não há PD atribuída a {grades}, pelo que não são testadas. Defina-as em [ratings] pd.",
    ),
    NOBODY.en: Text(
        "Nobody in the pool of {cohort} held {grades}.",
        "Ninguém na coorte de {cohort} tinha as classes {grades}.",
    ),
}
_NO_DEFAULTS = Text(
    "The pool of {cohort} had no defaults, so the tests have little power; see the low-default "
    "bounds.",
    "A coorte de {cohort} não teve incumprimentos, pelo que os testes têm pouca potência; veja os "
    "limites para classes com poucos incumprimentos.",
)
_MOVED = Text(
    "{moved_model:,} obligors moved to another model and are left out of the pool of {cohort}; "
    "{moved_defaults:,} of them then defaulted.",
    "{moved_model:,} devedores mudaram de modelo e ficam fora da coorte de {cohort}; "
    "{moved_defaults:,} deles entraram depois em incumprimento.",
)
_AUC_FELL = Text(
    "The AUC has fallen significantly since initial validation for: {groups}.",
    "A AUC desceu significativamente desde a validação inicial em: {groups}.",
)
_INVERTED = Text(
    "Better grades defaulted more than worse ones (AUC {auc:.2f}). Check that [ratings] grades run "
    "from best to worst, and good_scores.",
    "As melhores classes tiveram mais incumprimentos do que as piores (AUC {auc:.2f}). Verifique "
    "se [ratings] grades vai da melhor para a pior, e good_scores.",
)
_MOST_NAMED = 6
_FEWEST_MISSED_YEARS = 3


def group_name(level: str, key: str) -> Text:
    return _NAMES[level].format(key=NO_MODEL if key == NO_MODEL.en else key)


def findings(tables: Tables, *, significance: float) -> list[Note]:
    cohort = tables["static_pool_cohorts"].row(-1, named=True)
    latest = pl.col("cohort") == cohort["cohort"]
    notes = _calibration(tables["static_pool"].filter(latest), cohort["cohort"])
    notes += _persistent(tables["static_pool"], cohort["cohort"])
    if cohort["obligors"] and not cohort["defaults"]:
        notes.append(Note("warning", _NO_DEFAULTS.format(**cohort)))
    if cohort["moved_model"]:
        notes.append(Note("info", _MOVED.format(**cohort)))
    statistics = tables["static_pool_statistics"].filter(latest)
    fallen = statistics.filter(pl.col("auc_p") < significance).select("level", "key").rows()
    if fallen:
        groups = _few([group_name(level, key) for level, key in fallen])
        notes.append(Note("action", _AUC_FELL.format(groups=groups)))
    whole = statistics.row(-1, named=True)
    if whole["auc_std_error"] is not None and whole["auc"] + 2 * whole["auc_std_error"] < 0.5:
        notes.append(Note("action", _INVERTED.format(**whole)))
    return notes


def _calibration(tests: pl.DataFrame, cohort: str) -> list[Note]:
    notes = []
    for light, level, colour in _LIGHTS:
        groups = [
            _GROUP.format(
                name=group_name(row["level"], row["key"]), rate=row["default_rate"], pd=row["pd"]
            )
            for row in tests.filter(light=light).iter_rows(named=True)
        ]
        if groups:
            text = _TOO_LOW.format(cohort=cohort, light=colour, groups=_few(groups))
            notes.append(Note(level, text))
    grades = tests.filter(level="grade")
    if green := grades.filter(light="green").height:
        text = _GREEN.format(cohort=cohort, green=green, tested=grades["light"].count())
        notes.append(Note("info" if (tests["light"] == "red").any() else "passed", text))
    for reason, text in _UNTESTED.items():
        if keys := grades.filter(reason=reason)["key"].to_list():
            notes.append(Note("warning", text.format(cohort=cohort, grades=listed(keys))))
    return notes


def _persistent(tests: pl.DataFrame, cohort: str) -> list[Note]:
    """One bad year can be the cycle's doing; most years point to the PD."""
    miss, missed = pl.col("light") != "green", pl.col("missed")
    grades = (
        tests.filter(level="grade")
        .group_by("key", maintain_order=True)
        .agg(
            missed=miss.sum(), tested=miss.count(), now=(miss & (pl.col("cohort") == cohort)).any()
        )
        .filter("now", missed >= _FEWEST_MISSED_YEARS, 2 * missed > pl.col("tested"))
    )
    groups = [
        _YEARS.format(name=group_name("grade", key), missed=years, tested=tested)
        for key, years, tested, _ in grades.iter_rows()
    ]
    return [Note("action", _PERSISTENT.format(groups=_few(groups)))] if groups else []


def _few(groups: list[Text]) -> Text:
    more = [f"… (+{len(groups) - _MOST_NAMED})"] if groups[_MOST_NAMED:] else []
    return joined([*groups[:_MOST_NAMED], *more])
