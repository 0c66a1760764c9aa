"""Putting delivered ratings on a scale: named grades as they are, scores by their cuts."""

import string
from collections.abc import Collection, Sequence

import polars as pl

from ...schemas.errors import InputError, SettingsError
from ...schemas.settings import RatingSettings
from ...schemas.tables import from_rows
from ...schemas.text import some

_NOTCHED = ["AA", "A", "BBB", "BB", "B", "CCC"]
_MOODYS = ["Aa", "A", "Baa", "Ba", "B", "Caa"]
_CUSTOMARY_ORDERS = (
    ["AAA", *(grade + sign for grade in _NOTCHED for sign in ("+", "", "-")), "CC", "C"],
    ["Aaa", *(grade + n for grade in _MOODYS for n in ("1", "", "2", "3")), "Ca", "C"],
)


def read_ratings(ratings: pl.Series, settings: RatingSettings) -> pl.DataFrame:
    """`rating, name, score`: the name that a rating has in the settings, or else its number."""
    special = [
        settings.default_grade,
        *settings.also_default,
        *settings.withdrawn,
        *settings.procedural,
    ]
    names = special if settings.cuts else [*special, *settings.performing]
    number = pl.col("rating").cast(pl.Float64, strict=False)
    # A spreadsheet or a Parquet file may deliver grade 7 as 7.0.
    whole = pl.col("rating").str.replace(r"^(\d+)\.0+$", "$1")
    name = (
        pl.when(pl.col("rating").is_in(names)).then("rating").when(whole.is_in(names)).then(whole)
    )
    return ratings.to_frame("rating").with_columns(
        name=name.replace(dict.fromkeys(settings.also_default, settings.default_grade)),
        score=pl.when(name.is_null() & number.is_finite()).then(number),
    )


def customary_order(ratings: Collection[str], settings: RatingSettings) -> list[str] | None:
    """The order of unlisted grades: by their PDs, an agency's scale, or the alphabet."""
    held = set(ratings)
    pds = {grade: settings.assigned(grade) or 0 for grade in settings.pd}
    pds.pop(settings.default_grade, None)
    if pds and held <= pds.keys():
        return sorted(pds, key=pds.__getitem__)
    # Among letters that go past it, the default grade may well be a performing one.
    letters = string.ascii_uppercase.partition(settings.default_grade)[0]
    for order in (*_CUSTOMARY_ORDERS, list(letters)):
        if held <= set(order):
            return [grade for grade in order if grade in held]
    return None


def refuse_unknown(ratings: Sequence[str], grades: Sequence[str]) -> None:
    if ratings:
        scale = f"the scale ({listed(grades, 30)})" if grades else "the scale, nor a score"
        raise InputError(
            f"The extract has ratings that are not on {scale}: {listed(ratings)}. Add them to "
            "[ratings] grades or withdrawn, name one as default_grade, or correct the extract."
        )


def listed(values: Sequence[str], most: int = 20) -> str:
    return some(values, most).en


def scale_tables(
    ratings: pl.DataFrame,
    grades: Sequence[str],
    settings: RatingSettings,
    *,
    cuts: Sequence[float] | None = None,
    high_is_good: bool = True,
) -> dict[str, pl.DataFrame]:
    """`rating_scale` and `rating_map`, from what `read_ratings` gave and the performing grades."""
    every = [*grades, settings.default_grade]
    if strays := sorted({*settings.pd, *settings.procedural} - set(every)):
        raise SettingsError(
            f"[ratings] pd or procedural names {listed(strays)}, but the grades are "
            f"{listed(grades, 30)}. List the grades, best first, in [ratings] grades."
        )
    ranks = {grade: rank for rank, grade in enumerate(every, 1)}
    rank = pl.coalesce("name", "rating").replace_strict(ranks, default=None, return_dtype=pl.Int64)
    bounds = {}
    if cuts is not None:
        scored = [g for g in grades if len(grades) == len(cuts) + 1 or g not in settings.procedural]
        rising = scored[::-1] if high_is_good else scored
        bounds = dict(zip(rising, zip([None, *cuts], [*cuts, None], strict=True), strict=True))
        passed = pl.sum_horizontal(pl.lit(0), *(pl.col("score") >= cut for cut in cuts))
        by_score = passed.replace_strict(dict(enumerate(ranks[grade] for grade in rising)))
        rank = pl.when(pl.col("score").is_null()).then(rank).otherwise(by_score)
    rows = []
    for grade in every:
        band = settings.band(grade) if grade in grades else None
        given_as_band = band is not None and isinstance(settings.pd[grade], tuple)
        rows.append(
            (
                *(grade, ranks[grade], grade not in grades, grade in settings.procedural),
                settings.assigned(grade) if band else None,
                *(band if band and given_as_band else (None, None)),
                *bounds.get(grade, (None, None)),
            )
        )
    return {
        "rating_scale": from_rows("rating_scale", rows),
        "rating_map": ratings.select("rating", rank=rank.cast(pl.Int64)).sort("rating"),
    }
