"""The stage that puts delivered ratings on one scale."""

from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Skipped
from ..runtime.stage import Analysis, stage

RATINGS = Analysis(__name__, Text("Rating scale", "Escala de notações"), ["ratings"])


def _has_ratings(run: Run) -> None:
    if "rating" not in run.book.columns:
        raise Skipped(Text("The extract has no ratings.", "O extrato não tem notações de risco."))


@stage(RATINGS, settings=["ratings"], book=True, requires=_has_ratings)
def rating_scale(run: Run) -> Output:
    import polars as pl

    from .scale import customary_order, listed, read_ratings, refuse_unknown, scale_tables
    from .steps import _ASSUMED, _NO_GRADE, _NO_ORDER, _from_scores, _unrated

    settings = run.settings.ratings
    delivered = run.book.count("sql/ratings/delivered.sql", by="operation", keys=["rating"])
    ratings = read_ratings(delivered["rating"].drop_nulls(), settings)
    unnamed = ratings.filter(pl.col("name").is_null())
    grades = list(settings.performing)
    modelled = [grade for grade in grades if grade not in settings.procedural]
    # One listed grade among the numbers makes the others unknown grades, not scores.
    scored = unnamed["score"].is_not_null().any() and not ratings["name"].is_in(modelled).any()
    notes = _unrated(delivered, ratings.filter(pl.col("name").is_in(settings.withdrawn))["rating"])
    if settings.cuts or scored:
        refuse_unknown(unnamed.filter(pl.col("score").is_null())["rating"].to_list(), [])
        output = _from_scores(run, ratings, len(modelled))
        return Output(output.tables, [*output.notes, *notes])
    strangers = unnamed["rating"].to_list()
    if grades:
        refuse_unknown(strangers, grades)
    elif not strangers:
        raise Skipped(_NO_GRADE)
    elif order := customary_order(strangers, settings):
        grades = [*order, *(grade for grade in settings.procedural if grade not in order)]
        notes.append(Note("action", _ASSUMED.format(grades=listed(grades, 30))))
    else:
        raise Skipped(_NO_ORDER.format(ratings=listed(strangers)))
    return Output(scale_tables(ratings, grades, settings), notes)
