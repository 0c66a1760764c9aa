"""A driver's bands: ranges of its numbers, or its commoner values."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError

_BANDS, _CATEGORIES, FEWEST = 16, 40, 30

# The number that it is above, or its value.
Band = tuple[float | None, str | None]


def bands_of(values: pl.Series) -> list[Band]:
    blank: list[Band] = [(None, "")] if values.has_nulls() else []
    if values.dtype == pl.String:
        counts = values.alias("value").drop_nulls().value_counts().filter(pl.col("count") >= FEWEST)
        common = counts.sort("count", "value", descending=[True, False])["value"][:_CATEGORIES]
        return [*((None, value) for value in common.sort() if value), *blank]
    known = values.drop_nulls().to_numpy()
    if not len(known):
        return blank
    edges = np.unique(np.quantile(known, np.arange(1, _BANDS) / _BANDS, method="lower"))
    return [(None, None), *((float(edge), None) for edge in edges[edges < known.max()]), *blank]


def places_of(values: pl.Series, bands: list[Band]) -> np.ndarray:
    """Each value's band, or one past the last."""
    named = {value: at for at, (_, value) in enumerate(bands) if value is not None}
    if (None, None) not in bands:
        text = values.cast(pl.String).fill_null("")
        return text.replace_strict(named, default=len(bands), return_dtype=pl.Int16).to_numpy()
    given, values = values, values.cast(pl.Float64, strict=False)
    if len(words := given.filter(given.is_not_null() & ~values.is_finite().fill_null(False))):
        raise InputError(
            f"The driver {values.name!r} was fitted as numbers, and holds {words[0]!r}. Correct "
            "the column."
        )
    edges = [above for above, _ in bands if above is not None]
    numbers, found = values.to_numpy(), np.zeros(len(values), np.int8)
    for edge in edges:
        found += numbers > edge
    found[np.isnan(numbers)] = named.get("", len(bands))
    return found


def prior_of(bands: list[Band], spread: float) -> np.ndarray:
    """Bands of numbers lean on a straight line, and on their neighbours."""
    ordered = sum(value is None for _, value in bands)
    covariance = np.eye(len(bands) + 1) * (2 * spread) ** 2
    place = np.linspace(-1, 1, ordered)
    near = np.exp(-np.abs(np.subtract.outer(place, place)))
    covariance[:ordered, :ordered] = spread**2 * (9 * np.outer(place, place) + near)
    return np.linalg.inv(covariance)
