"""The estimates as result tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from ...schemas.settings.ratings import EXIT
from ...schemas.tables import polars_schema
from ..measures import Array
from .cohort import cells
from .convergence import agreed
from .estimates import YEAR, Estimate, Moves, among_stayers
from .generator import matrix_of
from .monotone import behaviour
from .sampler import Posterior
from .terms import Reason

Part = tuple[str, pl.DataFrame]

QUANTITIES = ("pd", "staying")
_TRACE_POINTS = 125


def result_tables(segments: Mapping[str, Sequence[Part]]) -> dict[str, pl.DataFrame]:
    """Stack what `segment_parts` gave for each segment."""
    found: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for segment, parts in segments.items():
        for name, frame in parts:
            schema = polars_schema(name)
            named = frame.with_columns(segment=pl.lit(segment))
            found[name].append(named.select(schema.names()).cast(schema))
    return {name: pl.concat(frames) for name, frames in found.items()}


def segment_parts(estimates: Iterable[Estimate], moves: Moves, grades: Sequence[str]) -> list[Part]:
    """Each table's name with some of one segment's rows."""
    parts, posterior = [], None
    for estimate in estimates:
        posterior = estimate.posterior or posterior
        for name, frame in _method_parts(estimate, moves, grades):
            parts.append((name, frame.with_columns(method=pl.lit(estimate.method))))
    return [*parts, *_sampler_parts(posterior, moves, grades)] if posterior else parts


def _method_parts(estimate: Estimate, moves: Moves, grades: Sequence[str]) -> Iterator[Part]:
    cohort = estimate.method == "cohort"
    for months, (probability, low, high) in sorted(estimate.matrices.items()):
        ends = [*grades, EXIT] if cohort else grades
        reasons = _reasons(estimate, moves, probability[:, 0], chained=not cohort)
        matrix = cells(grades, ends, probability=probability, low=low, high=high)
        reason = pl.Series([why for why in reasons for _ in ends], dtype=pl.String)
        yield "migration", matrix.with_columns(horizon_months=months, reason=reason)
        shares = asdict(behaviour(among_stayers(probability)))
        yield "migration_behaviour", pl.DataFrame([{"horizon_months": months} | shares])
    yield "migration_pd", _cumulative(estimate, moves, grades)
    if estimate.rates is not None:
        yield "migration_generator", cells(grades, grades, rate=estimate.rates)
    if found := estimate.embedding:
        row = asdict(found) | {"exact": found.exact, "reason": "; ".join(found.reasons) or None}
        del row["generator"], row["reasons"]
        yield "migration_embedding", pl.DataFrame([row])


def _sampler_parts(posterior: Posterior, moves: Moves, grades: Sequence[str]) -> Iterator[Part]:
    held = ~np.isnan(posterior.rates[:-1, 0])
    checks = pl.DataFrame(
        {
            "grade": np.repeat(grades[:-1], 2),
            "quantity": [*QUANTITIES] * len(held),
            "r_hat": posterior.r_hat.ravel(),
            "effective_draws": posterior.effective_draws.ravel(),
            "converged": agreed(posterior.r_hat, posterior.effective_draws).ravel(),
        }
    ).filter(np.repeat(held, 2))
    yield "migration_convergence", checks
    chains, length = posterior.draws.shape[:2]
    band = asdict(posterior.band) if posterior.band else dict.fromkeys(("chain", "first", "last"))
    summary = {
        "chains": chains,
        "draws": chains * length,
        "prior_years": float(posterior.prior_years),
        "observed_years": float(moves.steps.sum() * moves.step_months / YEAR),
        "max_r_hat": checks["r_hat"].max(),
        "min_effective_draws": checks["effective_draws"].min(),
        "converged": posterior.converged,
    }
    yield "migration_sampler", pl.DataFrame([summary | {f"band_{k}": v for k, v in band.items()}])
    worst = int(np.where(held, posterior.r_hat[:, 0], 0).argmax())
    shown = np.arange(0, length, -(-length // _TRACE_POINTS))
    trace = {
        "chain": np.repeat(np.arange(1, chains + 1), len(shown)),
        "draw": np.tile(shown + 1, chains),
        "pd": matrix_of(posterior.draws[:, shown], 1)[..., worst, -1].ravel(),
    }
    yield "migration_trace", pl.DataFrame(trace).with_columns(grade=pl.lit(grades[worst]))


def _cumulative(estimate: Estimate, moves: Moves, grades: Sequence[str]) -> pl.DataFrame:
    years = estimate.pds.shape[1]
    pd, low, high = (part[:, :-1].T.ravel() for part in estimate.pds)
    reasons = _reasons(estimate, moves, estimate.pds[0, 0], chained=True)
    return pl.DataFrame(
        {
            "grade": np.repeat(grades[:-1], years),
            "year": np.tile(np.arange(1, years + 1), len(grades) - 1),
            "cumulative_pd": pd,
            "low": low,
            "high": high,
            "reason": pl.Series(
                [why for why in reasons[:-1] for _ in range(years)], dtype=pl.String
            ),
        },
        nan_to_null=True,
    )


def _reasons(estimate: Estimate, moves: Moves, known: Array, *, chained: bool) -> list[str | None]:
    """For each grade, why it has no estimate, or what to bear in mind about the one it has."""
    unheld = np.isnan(known)
    cohort = estimate.method == "cohort"
    if cohort and unheld[:-1].all() and moves.over(moves.step_months).any():
        return [Reason.NO_PERIOD.value if empty else None for empty in unheld]
    counts = moves.over(YEAR)[:, :-1] if cohort else moves.steps
    doubts = list(estimate.doubts)
    if not moves.steps[:, -1].any():
        doubts.append(Reason.NO_DEFAULTS)
    elif cohort and not any(moves.over(m)[:, -2].any() for m in (YEAR, *estimate.matrices)):
        doubts.append(Reason.NONE_IN_COHORT)
    if chained and not estimate.posterior and counts[:, :-1][:, unheld[:-1]].any():
        doubts.append(Reason.DEAD_END)
    caveat = "; ".join(doubts) or None
    by_grade = [caveat] * (len(unheld) - 1) + [None]
    return [
        Reason.NOBODY.value if empty else why for empty, why in zip(unheld, by_grade, strict=True)
    ]
