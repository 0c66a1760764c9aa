"""What a reader must be told about the pools, the latest above all."""

from collections.abc import Collection
from typing import Any

import polars as pl
from scipy.stats import hypergeom

from ....schemas.months import month_name
from ....schemas.settings import RatingSettings, StaticPoolSettings
from ....schemas.text import Text, joined, some
from ...ratings.calendar import expected_months
from ...ratings.scale import listed
from ...runtime.handover import Level, Note, Run, Tables
from ..calibration import pd_test
from ..pools import Pool
from ..terms import Reason
from .labels import LIGHTS, group_name

NO_YEAR = Text(
    "The static pool needs the cut-off, or an anniversary before it, and the 12 months after.",
    "A coorte estática requer a data de corte, ou um seu aniversário anterior, e os 12 meses "
    "seguintes.",
)
_NOT_YET = Text(
    "The pool of {cutoff} lacks its first or last month, so the latest pool is that of {latest}.",
    "Falta o primeiro ou o último mês à coorte de {cutoff}, pelo que a mais recente é a de "
    "{latest}.",
)
_COARSE = Text(
    "The history is not monthly before {month}. The static pool misses defaults between its "
    "dates, and a year that does not start on one of them has no pool.",
    "O histórico não é mensal antes de {month}. A coorte estática não vê os incumprimentos entre "
    "as suas datas, e um ano que não comece numa delas não tem coorte.",
)
_WIDE = Text(
    "These grades have a wide band and no PD of their own, so they are tested at its midpoint, and "
    "their lights say little: {grades}. Give [low, pd, high] in [ratings] pd.",
    "Estas classes têm uma banda larga e não têm PD própria, pelo que são testadas no ponto médio "
    "e as suas luzes dizem pouco: {grades}. Indique [mínimo, pd, máximo] em [ratings] pd.",
)
_BAND = Text("{grade} ({low:.2%} to {high:.2%})", "{grade} ({low:.2%} a {high:.2%})")
_NO_SUCH_MODEL = Text(
    "[static_pool] approved_models names {models}, which no operation has.",
    "[static_pool] approved_models indica {models}, que nenhuma operação tem.",
)
_NO_SUCH_POOL = Text(
    "[static_pool] initial_auc names {models}, which no pool has.",
    "[static_pool] initial_auc indica {models}, que nenhuma coorte tem.",
)
_TOO_LOW = Text(
    "In the pool of {cohort}, defaults were too many for the assigned PD ({light} light): "
    "{groups}.",
    "Na coorte de {cohort}, houve incumprimentos a mais para a PD atribuída (luz {light}): "
    "{groups}.",
)
_GROUP = Text("{name} ({rate:.2%} against {pd:.2%})", "{name} ({rate:.2%} contra {pd:.2%})")
_PERSISTENT = Text(
    "The light was amber or red in most years, the latest included: {groups}. Review the PD.",
    "A luz foi amarela ou vermelha na maioria dos anos, incluindo o último: {groups}. Reveja a PD.",
)
_YEARS = Text("{name} ({missed} of {tested})", "{name} ({missed} de {tested})")
_GREEN = Text(
    "In the pool of {cohort}, the light is green and twice the assigned PD is ruled out for: "
    "{groups}.",
    "Na coorte de {cohort}, a luz é verde e exclui-se o dobro da PD atribuída em: {groups}.",
)
_WEAK = Text(
    "In the pool of {cohort}, the light is green but the true PD could be twice the assigned one "
    "for: {groups}.",
    "Na coorte de {cohort}, a luz é verde mas a PD real pode ser o dobro da atribuída em: "
    "{groups}.",
)
_UNTESTED: dict[Reason, tuple[Level, Text]] = {
    Reason.NO_PD: (
        "inconclusive",
        Text(
            "No PD is assigned to {grades}, so these are not tested. Set them in [ratings] pd.",
            "Não há PD atribuída a {grades}, pelo que não são testadas. Defina-as em [ratings] pd.",
        ),
    ),
    Reason.NOBODY: (
        "warning",
        Text(
            "Nobody in the pool of {cohort} held {grades}.",
            "Ninguém na coorte de {cohort} tinha as classes {grades}.",
        ),
    ),
}
_NO_DEFAULTS = Text(
    "The pool of {cohort} had no defaults, so the tests have little power; see the low-default "
    "bounds.",
    "A coorte de {cohort} não teve incumprimentos, pelo que os testes têm pouca potência; veja os "
    "limites para classes com poucos incumprimentos.",
)
_LEFT_OUT = Text(
    "The pool of {cohort} holds {obligors:,} of the {on_book:,} obligors on the book "
    "({share:.0%}). Left out: {in_default:,} in default, {unrated:,} unrated and {moved_model:,} "
    "who moved to another model; {missed:,} of the last two kinds then defaulted.",
    "A coorte de {cohort} tem {obligors:,} dos {on_book:,} devedores da carteira ({share:.0%}). "
    "Ficam de fora: {in_default:,} em incumprimento, {unrated:,} sem notação e {moved_model:,} que "
    "mudaram de modelo; destes dois últimos grupos, {missed:,} entraram depois em incumprimento.",
)
_FLATTERED = Text(
    "That is {rate:.1%}, against {pool:.1%} in the pool, so the tests flatter the ratings.",
    "São {rate:.1%}, contra {pool:.1%} na coorte, pelo que os testes favorecem as notações.",
)
_AUC_UNTESTED = Text(
    "Defaults are too few or too alike to test the AUC against its initial value for: {groups}.",
    "Os incumprimentos não bastam para testar a AUC face ao valor inicial em: {groups}.",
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
_FEWEST_MISSED_YEARS = 3
# DeLong's error comes from the defaulters' spread, and a handful in one grade have none.
_FEWEST_FOR_AUC = 10


def count_findings(run: Run, latest: int) -> list[Note]:
    notes = []
    if latest != run.cutoff:
        text = _NOT_YET.format(cutoff=month_name(run.cutoff), latest=month_name(latest))
        notes.append(Note("warning", text))
    expected = expected_months(run.book.months)
    if after_gaps := [month for month in expected[1:] if month - 1 not in expected]:
        level = "inconclusive" if after_gaps[-1] > latest else "warning"
        notes.append(Note(level, _COARSE.format(month=month_name(after_gaps[-1]))))
    return notes


def model_findings(run: Run, models: pl.Series) -> list[Note]:
    strays = sorted(set(run.settings.static_pool.approved_models or ()) - set(models))
    return [Note("warning", _NO_SUCH_MODEL.format(models=listed(strays)))] if strays else []


def wide_bands(ratings: RatingSettings, widest: float) -> dict[str, Text]:
    """The grades whose PD is only the midpoint of a wide band, each with its description."""
    return {
        grade: _BAND.format(grade=grade, low=given[0], high=given[1])
        for grade, given in ratings.pd.items()
        if isinstance(given, tuple) and len(given) == 2 and given[1] > widest * given[0]
    }


def pool_findings(
    tables: Tables,
    pools: list[Pool],
    unrated_defaults: int,
    wide: dict[str, Text],
    settings: StaticPoolSettings,
) -> list[Note]:
    significance = settings.amber_p
    cohort = tables["static_pool_cohorts"].row(-1, named=True)
    latest = pl.col("cohort") == cohort["cohort"]
    notes = _calibration(tables["static_pool"].filter(latest), cohort["cohort"], significance, wide)
    if wide:
        notes.append(Note("action", _WIDE.format(grades=some(list(wide.values())))))
    notes += _persistent(tables["static_pool"], cohort["cohort"])
    if cohort["obligors"] and not cohort["defaults"]:
        notes.append(Note("warning", _NO_DEFAULTS.format(**cohort)))
    if cohort["obligors"] < cohort["on_book"]:
        notes.append(_left_out(cohort, unrated_defaults, significance))
    enough = pl.Series("enough", [pool.defaults.sum() >= _FEWEST_FOR_AUC for pool in pools])
    statistics = tables["static_pool_statistics"].with_columns(enough).filter(latest)
    notes += _discrimination(statistics, significance)
    initial = settings.initial_auc if isinstance(settings.initial_auc, dict) else {}
    if strays := sorted(initial.keys() - {pool.key for pool in pools}):
        notes.append(Note("warning", _NO_SUCH_POOL.format(models=listed(strays))))
    return notes


def _left_out(cohort: dict[str, Any], unrated_defaults: int, significance: float) -> Note:
    inside, outside = cohort["obligors"], cohort["unrated"] + cohort["moved_model"]
    seen, missed = cohort["defaults"], unrated_defaults + cohort["moved_defaults"]
    words = _LEFT_OUT.format(**cohort, share=inside / cohort["on_book"], missed=missed)
    # Fisher's exact test of whether those left out default more.
    if hypergeom.sf(missed - 1, inside + outside, seen + missed, outside) < significance:
        bias = _FLATTERED.format(rate=missed / outside, pool=seen / inside)
        return Note("action", joined([words, bias], " "))
    return Note("inconclusive" if inside <= outside else "warning" if outside else "info", words)


def _discrimination(statistics: pl.DataFrame, significance: float) -> list[Note]:
    notes = []
    enough, p_value, initial = pl.col("enough"), pl.col("auc_p"), pl.col("initial_auc")
    untested = initial.is_not_null() & (~enough | (p_value.is_null() & (pl.col("auc") < initial)))
    if groups := _names(statistics.filter(enough, p_value < significance)):
        notes.append(Note("action", _AUC_FELL.format(groups=some(groups))))
    if groups := _names(statistics.filter(untested)):
        notes.append(Note("inconclusive", _AUC_UNTESTED.format(groups=some(groups))))
    whole = statistics.row(-1, named=True)
    if whole["auc_std_error"] is not None and whole["auc"] + 2 * whole["auc_std_error"] < 0.5:
        notes.append(Note("action" if whole["enough"] else "warning", _INVERTED.format(**whole)))
    return notes


def _calibration(
    tests: pl.DataFrame, cohort: str, significance: float, wide: Collection[str]
) -> list[Note]:
    notes = []
    for light in ("red", "amber"):
        groups = [
            _GROUP.format(
                name=group_name(row["level"], row["key"]), rate=row["default_rate"], pd=row["pd"]
            )
            for row in tests.filter(light=light).iter_rows(named=True)
        ]
        if groups:
            text = _TOO_LOW.format(cohort=cohort, light=LIGHTS[light], groups=some(groups))
            notes.append(Note("action", text))
    sure, weak = [], []
    green = tests.filter(light="green").sort(pl.col("level") != "pool", maintain_order=True)
    for row in green.iter_rows(named=True):
        if row["level"] == "grade" and row["key"] in wide:
            continue
        n, pd = row["obligors"], row["pd"]
        can_fail = pd_test(n, n, pd).jeffreys_p < significance
        # Twice the odds: twice the PD where that is small, and never above one.
        shown = can_fail and row["ci_high"] < 2 * pd / (1 + pd)
        (sure if shown else weak).append(group_name(row["level"], row["key"]))
    if sure:
        failed = (tests["light"] == "red").any() or tests["light"][-1] == "amber"
        text = _GREEN.format(cohort=cohort, groups=some(sure))
        notes.append(Note("info" if failed else "passed", text))
    if weak:
        notes.append(Note("inconclusive", _WEAK.format(cohort=cohort, groups=some(weak))))
    for reason, (level, text) in _UNTESTED.items():
        if keys := tests.filter(level="grade", reason=reason.value)["key"].to_list():
            notes.append(Note(level, text.format(cohort=cohort, grades=listed(keys))))
    return notes


def _names(groups: pl.DataFrame) -> list[Text]:
    return [group_name(level, key) for level, key in groups.select("level", "key").iter_rows()]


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
    return [Note("action", _PERSISTENT.format(groups=some(groups)))] if groups else []
