"""The work of the `rating_scale` stage."""

import polars as pl

from ...schemas.errors import SettingsError
from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Skipped
from .counts import BY_SCORE, account_of_defaults
from .cuts import propose_cuts
from .scale import scale_tables

_BLANK = Text(
    "{months:,} operation-months outside default ({share:.1%}) have no rating.",
    "{months:,} meses-operação fora de incumprimento ({share:.1%}) não têm notação.",
)
_WITHDRAWN = Text(
    "{months:,} operation-months outside default ({share:.1%}) have a withdrawn rating.",
    "{months:,} meses-operação fora de incumprimento ({share:.1%}) têm a notação retirada.",
)
_RESTS_ON = Text(
    "The reading of the score rests on {used:,} of {total:,} defaults. See score_defaults.",
    "A leitura da pontuação assenta em {used:,} de {total:,} incumprimentos. Ver score_defaults.",
)
_FEW_DEFAULTS = 20
_NO_GRADE = Text(
    "No rating in the extract is a performing grade.",
    "Nenhuma notação do extrato é uma classe de risco fora de incumprimento.",
)
_NO_ORDER = Text(
    "The order of the ratings ({ratings}) is not known. List them, best first, in [ratings] "
    "grades.",
    "A ordem das notações ({ratings}) não é conhecida. Indique-as, da melhor para a pior, em "
    "[ratings] grades.",
)
_ASSUMED = Text(
    "The grades were taken to be, best first: {grades}. Confirm them in [ratings] grades.",
    "Assumiram-se as classes de risco, da melhor para a pior: {grades}. Confirme-as em "
    "[ratings] grades.",
)
_PROPOSED = Text(
    "Scores were cut into {grades} grades by a proposal that changes with the data. To keep it, "
    'set [ratings] cuts = [{cuts}] and good_scores = "{good}". If the numbers are grades already, '
    "list them in [ratings] grades.",
    "As pontuações foram divididas em {grades} classes por uma proposta que muda com os dados. "
    'Para a manter, defina [ratings] cuts = [{cuts}] e good_scores = "{good}". Se os números já '
    "são classes, indique-os em [ratings] grades.",
)
_DIRECTION = Text(
    'Scores were read with good_scores = "{good}", going by the defaults. Confirm it in [ratings].',
    'As pontuações foram lidas com good_scores = "{good}", a julgar pelos incumprimentos. '
    "Confirme-o em [ratings].",
)
_NO_DIRECTION = Text(
    "The defaults do not show which end of the score is good. Set [ratings] good_scores.",
    "Os incumprimentos não mostram que extremo da pontuação é o bom. Defina [ratings] good_scores.",
)
_NO_CUTS = Text(
    "No cuts of the score give grades whose default rates rise. Set [ratings] cuts and "
    "good_scores, or grades.",
    "Nenhum corte da pontuação dá classes com taxas de incumprimento crescentes. Defina [ratings] "
    "cuts e good_scores, ou grades.",
)


def _unrated(delivered: pl.DataFrame, withdrawn: pl.Series) -> list[Note]:
    rating, notes = pl.col("rating"), []
    for text, which in ((_BLANK, rating.is_null()), (_WITHDRAWN, rating.is_in(list(withdrawn)))):
        if months := delivered.filter(which)["operation_months"].sum():
            share = int(months) / int(delivered["operation_months"].sum())
            level = "warning" if share > 0.05 else "info"
            notes.append(Note(level, text.format(months=months, share=share)))
    return notes


def _from_scores(run: Run, ratings: pl.DataFrame, named: int) -> Output:
    settings = run.settings.ratings
    cuts, good, notes, accounts = settings.cuts, settings.good_scores, [], {}
    if not (cuts and good):
        counts, account = _score_defaults(run, ratings)
        good = good or _good_end(counts)
        if cuts:
            notes.append(Note("action", _DIRECTION.format(good=good)))
        else:
            cuts = _proposed(run, counts, good == "high", named)
            written = ", ".join(repr(cut).removesuffix(".0") for cut in cuts)
            text = _PROPOSED.format(grades=len(cuts) + 1, cuts=written, good=good)
            notes.append(Note("action", text))
        used, total = int(counts["defaults"].sum()), account["defaults"].sum()
        level = "inconclusive" if used < _FEW_DEFAULTS else "info"
        notes.append(Note(level, _RESTS_ON.format(used=used, total=total)))
        accounts["score_defaults"] = account
    grades = settings.performing or [*map(str, range(1, len(cuts) + 2)), *settings.procedural]
    names = [*grades, settings.default_grade, *set(settings.withdrawn)]
    if len(set(names)) < len(names):
        raise SettingsError(
            "The grades cut from the score would be named 1, 2 and so on, which clashes with "
            "default_grade, withdrawn or procedural. Name them in [ratings] grades."
        )
    tables = scale_tables(ratings, grades, settings, cuts=cuts, high_is_good=good == "high")
    return Output(tables | accounts, notes)


def _score_defaults(run: Run, ratings: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Defaults by score over every whole year, or what there is of one, and their account."""
    book = run.book
    opens = [month for month in book.months if month + OBSERVATION_MONTHS <= book.last_month]
    years = [month for month in opens if (opens[-1] - month) % OBSERVATION_MONTHS == 0]
    years = years or [book.first_month]
    in_default = pl.col("name").eq_missing(run.settings.ratings.default_grade)
    counts = book.count(
        "sql/ratings/score_defaults.sql",
        by="obligor",
        keys=["lowest", "highest"],
        frames={
            "years": pl.DataFrame({"opens": years}),
            "scores": ratings.select("rating", "score", is_default=in_default),
        },
    )
    rank = pl.when(in_default).then(2).when(pl.col("score").is_not_null()).then(1)
    scored_or_default = {
        "rating_scale": pl.DataFrame({"rank": [1, 2]}),
        "rating_map": ratings.select("rating", rank=rank),
    }
    return counts, account_of_defaults(
        book,
        scored_or_default,
        count=BY_SCORE,
        months=OBSERVATION_MONTHS,
        carry_months=0,
        opens=years,
    )


def _good_end(counts: pl.DataFrame) -> str:
    """`high` if those who defaulted ranked lower than the rest."""
    by_score = counts.group_by(score=pl.col("lowest") + pl.col("highest")).sum().sort("score")
    obligors, defaults = pl.col("obligors"), pl.col("defaults")
    above_median = (2.0 * obligors.cum_sum() - obligors - obligors.sum()) * defaults
    lean = by_score.select(above_median.sum()).item()
    if not lean:
        raise Skipped(_NO_DIRECTION)
    return "high" if lean < 0 else "low"


def _proposed(run: Run, counts: pl.DataFrame, high_is_good: bool, named: int) -> tuple[float, ...]:
    settings = run.settings.ratings
    if counts.is_empty():
        raise Skipped(_NO_CUTS)
    cuts = propose_cuts(
        counts["lowest" if high_is_good else "highest"].to_numpy(),
        counts["defaults"].to_numpy(),
        obligors=counts["obligors"].to_numpy(),
        high_is_good=high_is_good,
        grades=named or settings.proposed_grades,
        min_share=settings.min_grade_share,
    ).cuts
    if named and len(cuts) + 1 != named:
        raise SettingsError(
            f"[ratings] grades names {named} grades, but the score supports only {len(cuts) + 1} "
            "with rising default rates. Name fewer, or set [ratings] cuts."
        )
    if not cuts:
        raise Skipped(_NO_CUTS)
    return cuts
