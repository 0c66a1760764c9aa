"""Each LGD and CCF held against what happened after it was given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings import LgdSettings
from ...schemas.tables import from_rows
from ..runtime.handover import Tables
from .conversion import drawings
from .jackknife import margin, ratio
from .terms import Level, Predictor, Verdict, When
from .workout import Window, estimate

Row = tuple[Any, ...]
_BANDS = ("0-20%", "20-40%", "40-60%", "60-80%", "80%+")


def verdict(
    expected: float, observed: float, low: float, high: float, tolerance: float, stretch: float = 1
) -> Verdict:
    """A pass rules out a miss beyond the tolerance. A failure is beyond both it and chance.

    For a failure the interval is widened by `stretch`.
    """
    if expected - tolerance <= low and high <= expected + tolerance:
        return Verdict.PASSED
    if observed - expected > max(tolerance, stretch * (observed - low)):
        return Verdict.UNDERESTIMATED
    if expected - observed > max(tolerance, stretch * (high - observed)):
        return Verdict.OVERESTIMATED
    return Verdict.INCONCLUSIVE


def by_segment(setting: object, segments: Sequence[str]) -> dict[str, float]:
    """The numbers in a setting that is one number, one for each segment, a word or nothing."""
    if isinstance(setting, dict):
        return {name: setting[name] for name in segments if name in setting}
    return dict.fromkeys(segments, float(setting)) if isinstance(setting, int | float) else {}


def lgd_tests(
    counted: Tables,
    earlier: pl.DataFrame | None,
    given: Mapping[str, float],
    window: Window,
    settings: LgdSettings,
) -> pl.DataFrame:
    """`earlier` is the `lgd_curve` of a year before, and `given` the LGDs of the settings."""
    counts, sequels = counted["workout_counts"], counted["workout_sequels"]
    rows: list[Row] = []

    def test(
        predictor: Predictor, when: When, cases: pl.DataFrame, loss: pl.Expr, band: str = ""
    ) -> None:
        recent = predictor == Predictor.ESTIMATE
        span = replace(window, start=window.end - OBSERVATION_MONTHS) if recent else window
        for level, *rest in _held(cases.with_columns(loss=loss), sequels, when, span, settings):
            if not band:
                rows.append((predictor, when, level, *rest))
            elif level == Level.TOTAL:
                rows.append((predictor, when, Level.BAND, band, *rest[1:]))

    if earlier is not None:
        curve = earlier.select("segment", "months_in_default", "lgd")
        later = counts.filter("later").with_columns(
            months_in_default=pl.col("period") * window.step + 1
        )
        later = later.join(curve, ["segment", "months_in_default"], maintain_order="left")
        for when in When:
            test(Predictor.ESTIMATE, when, later, pl.col("balance") * pl.col("lgd"))
    before, now = pl.col("band").is_not_null(), pl.col("supplied")
    test(Predictor.COLUMN, When.AT_DEFAULT, counts.filter(before), pl.col("lgd_before"))
    if counts["band"].drop_nulls().n_unique() > 1:
        for band, name in enumerate(_BANDS):
            test(
                Predictor.COLUMN,
                When.AT_DEFAULT,
                counts.filter(band=band),
                pl.col("lgd_before"),
                name,
            )
    test(Predictor.COLUMN, When.IN_DEFAULT, counts.filter(now), pl.col("lgd_now"))
    if given:
        # The settings serve only where the extract has no LGD.
        covered = counts.filter(pl.col("segment").is_in(list(given)))
        loss = pl.col("balance") * pl.col("segment").replace_strict(given, return_dtype=pl.Float64)
        test(Predictor.SETTING, When.AT_DEFAULT, covered.filter(~before), loss)
        test(Predictor.SETTING, When.IN_DEFAULT, covered.filter(~now), loss)
    return from_rows("lgd_backtest", rows)


def ccf_tests(
    counts: pl.DataFrame,
    earlier: pl.DataFrame | None,
    given: Mapping[str, float],
    settings: LgdSettings,
) -> pl.DataFrame:
    """`earlier` is the `ccf` of a year before, and `given` the CCFs of the settings."""
    estimated = {} if earlier is None else dict(earlier.select("segment", "ccf").iter_rows())
    rows: list[Row] = []
    for predictor, factors, cases in (
        (Predictor.ESTIMATE, estimated, counts.filter("later")),
        (Predictor.SETTING, given, counts),
    ):
        segments = sorted(factors.keys() & set(cases["segment"]))
        if not segments:
            continue
        defaults, undrawn, drawn = drawings(
            cases.filter(pl.col("segment").is_in(segments)), segments
        )
        # The provision takes no CCF below zero, so a segment that pays down is not held against it.
        drawn = np.maximum(drawn, 0)
        stretch = _among(len(segments), settings.confidence)
        promised = undrawn[0] * [factors[name] for name in segments]
        for level, key, chosen in _groups(segments):
            count, seen = int(defaults[0] @ chosen), ratio(drawn @ chosen, undrawn @ chosen)
            borrowed = max(1 - count / settings.min_defaults, 0)
            half, observed = float(margin(seen, borrowed, settings.confidence)), float(seen[0])
            expected = float(ratio(promised @ chosen, undrawn[0] @ chosen))
            figures = (expected, observed, observed - half, observed + half)
            found = (
                Verdict.INCONCLUSIVE
                if borrowed
                else verdict(*figures, settings.ccf_tolerance, stretch)
            )
            rows.append((predictor, When.AT_DEFAULT, level, key, count, *figures, found))
    return from_rows("ccf_backtest", rows)


def _held(
    cases: pl.DataFrame, sequels: pl.DataFrame, when: When, window: Window, settings: LgdSettings
) -> Iterator[Row]:
    """The `loss` expected of some counts, against the LGD that those counts alone imply."""
    if cases.is_empty():
        return
    segments = sorted(set(cases["segment"]))
    fit = estimate(
        cases, sequels.filter(pl.col("segment").is_in(segments)), segments, window, settings
    )
    periods, stretch = np.ones(fit.defaults.shape[1]), _among(len(segments), settings.confidence)
    if when == When.AT_DEFAULT:
        periods[1:], cases = 0, cases.filter(period=0)
    for level, key, chosen in _groups(segments):
        own, cells = cases if key is None else cases.filter(segment=key), np.outer(chosen, periods)
        if not (balance := own["balance"].to_numpy().sum()):
            continue
        expected = float(own["loss"].to_numpy().sum() / balance)
        observed, low, high = fit.mean(cells, settings.confidence)
        # A balance that left unexplained counts as lost, but may have been paid.
        low -= fit.average(fit.unexplained, cells)
        figures = (expected, max(observed, 0), max(low, 0), max(high, 0))
        count = int((fit.defaults * cells).sum(axis=0).max())
        thin = count < settings.min_defaults
        found = Verdict.INCONCLUSIVE if thin else verdict(*figures, settings.tolerance, stretch)
        yield level, key, count, *figures, found


def _among(segments: int, confidence: float) -> float:
    """Bonferroni's widening, or a book of many segments would fail one by chance every month."""
    tail = (1 - confidence) / 2
    return float(ndtri(tail / segments) / ndtri(tail))


def _groups(segments: Sequence[str]) -> Iterator[tuple[Level, str | None, np.ndarray]]:
    yield Level.TOTAL, None, np.ones(len(segments))
    for name, chosen in zip(segments, np.eye(len(segments)), strict=True):
        yield Level.SEGMENT, name, chosen
