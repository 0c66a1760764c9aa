"""The stage that puts delivered ratings on one scale."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.text import Text
from ..runtime.handover import Output, Run
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    import polars as pl

RATINGS = Analysis(
    __name__,
    Text("Rating scale", "Escala de notações"),
    ["ratings"],
    remedy=Text("State the scale under [ratings].", "Indique a escala em [ratings]."),
    part="performing",
)


def _has_ratings(run: Run) -> None:
    if "rating" not in run.book.columns:
        raise Skipped(Text("The extract has no ratings.", "O extrato não tem notações de risco."))


@stage(RATINGS, settings=["ratings"], book=True, requires=_has_ratings)
def rating_scale(run: Run) -> Output:
    import polars as pl

    from .report import findings
    from .scale import customary_order, listed, read_ratings, refuse_unknown, scale_tables

    settings = run.settings.ratings
    delivered = run.book.count("sql/ratings/delivered.sql", by="operation", keys=["rating"])
    ratings = read_ratings(delivered["rating"].drop_nulls(), settings)
    unnamed = ratings.filter(pl.col("name").is_null())
    grades = list(settings.performing)
    modelled = [grade for grade in grades if grade not in settings.procedural]
    # One listed grade among the numbers makes the others unknown grades, not scores.
    scored = unnamed["score"].is_not_null().any() and not ratings["name"].is_in(modelled).any()
    withdrawn = ratings.filter(pl.col("name").is_in(settings.withdrawn))["rating"]
    notes = findings.unrated(delivered, withdrawn)
    if settings.cuts or scored:
        refuse_unknown(unnamed.filter(pl.col("score").is_null())["rating"].to_list(), [])
        output = _from_scores(run, ratings, len(modelled))
        return Output(output.tables, [*output.notes, *notes])
    strangers = unnamed["rating"].to_list()
    if grades:
        refuse_unknown(strangers, grades)
    elif not strangers:
        raise Skipped(findings.NO_GRADE)
    elif order := customary_order(strangers, settings):
        grades = [*order, *(grade for grade in settings.procedural if grade not in order)]
        notes.append(findings.assumed_order(grades))
    else:
        raise Skipped(findings.NO_ORDER.format(ratings=listed(strangers)))
    return Output(scale_tables(ratings, grades, settings), notes)


def _from_scores(run: Run, ratings: "pl.DataFrame", named: int) -> Output:
    from .counting import score_counts
    from .report import findings
    from .scale import scale_tables
    from .scores import good_end, proposed_cuts, score_grades

    settings = run.settings.ratings
    cuts, good, notes, accounts = settings.cuts, settings.good_scores, [], {}
    if not (cuts and good):
        counts, account = score_counts(run.book, ratings, settings.default_grade)
        good = good or good_end(counts)
        if not good:
            raise Skipped(findings.NO_DIRECTION)
        if cuts:
            notes.append(findings.assumed_direction(good))
        elif cuts := proposed_cuts(counts, settings, good == "high", named):
            notes.append(findings.proposal(cuts, good))
        else:
            raise Skipped(findings.NO_CUTS)
        notes.append(findings.evidence(counts, account))
        accounts["score_defaults"] = account
    grades = score_grades(cuts, settings)
    tables = scale_tables(ratings, grades, settings, cuts=cuts, high_is_good=good == "high")
    return Output(tables | accounts, notes)
