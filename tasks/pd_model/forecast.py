"""Each profile's monthly chances of default, over its life and in each scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, product

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ...schemas.months import month_number
from ...schemas.settings.macro import BASE
from ..measures import Array
from ..runtime.handover import Tables
from .chain import Event, states_of
from .horizon import Chains
from .model import HISTORIES, Indexes, Model
from .parameters import stored_model

_TINY, _CELLS_AT_ONCE = 1e-300, 1_000_000
# Two pieces side by side start from opposite ends, and each then finds half its recursions done.
_DIRECTIONS = cycle((1, -1))


@dataclass(frozen=True)
class Chances:
    """Arrays by scenario, profile and month ahead, all as seen from today.

    Attributes:
        default: The chance of defaulting in the month.
        alive: The chance of being on the book, and not having defaulted, at its start.
    """

    default: Array
    alive: Array


def scenario_paths(scenarios: Tables | None, last_month: int | None = None) -> dict[str, Array]:
    """Each scenario's Z for each month after the last one read, as far as it is forecast.

    Args:
        scenarios: The tables `scenarios` and `scenario_paths` of a run, or None.
        last_month: The last month read, as `year * 12 + month - 1`. Months of the first period
            that have gone by then are left out.

    Returns:
        The paths, in the order of `scenarios`. With None, one empty path named "base", which
        stands for the long-run rates.

    Example:
        >>> from creditflow.tasks.pd_model import scenario_paths
        >>> list(scenario_paths(None))
        ['base']
    """
    if scenarios is None:
        return {BASE: np.empty(0)}
    paths = {}
    for row in scenarios["scenarios"].iter_rows(named=True):
        given = scenarios["scenario_paths"].filter(scenario=row["scenario"], variable="z")
        z = np.repeat(given.sort("period")["value"].to_numpy(), row["period_months"])
        if len(z) and last_month is not None:
            start = month_number(min(given["period"])) - row["period_months"]
            z = z[max(last_month - start, 0) :]
        paths[row["scenario"]] = z
    return paths


def monthly_chances(
    parameters: Tables, profiles: pl.DataFrame, paths: Mapping[str, ArrayLike], months: int
) -> Chances:
    """The chances of default and of still being on the book, in each month ahead.

    Leaving early competes with default; maturity is the caller's. After a path ends, Z returns to
    its long-run value. The work is by segment and driver score, so ask for whole segments at once.

    For an interval, scale a loss by `low / expected` and `high / expected` of the run's table
    `pd_model_expected`, whose row with no segment is the book's.

    Args:
        parameters: The tables of the stage `pd_model_fit`, by name.
        profiles: Rows with `segment`, `arrears`, `history`, `months`, `grade` and `driver_score`,
            as in `operation_pds`; the last two are optional.
            A segment that the fit never saw is taken as the whole book, and
            such a grade as none.
        paths: Each scenario's Z by month ahead.
        months: How far ahead to go.

    Returns:
        The chances, in the order of `paths` and of `profiles`.

    Raises:
        InputError: A class or history is unknown, or a number is out of range.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.pd_model import fit_chain, monthly_chances
        >>> state = dict(segment="all", arrears="current", history="new", months=1)
        >>> counts = [("current", 9700), ("default", 100), ("leave", 200)]
        >>> moves = pl.DataFrame([state | dict(move=to, operations=n) for to, n in counts])
        >>> chances = monthly_chances(fit_chain(moves), pl.DataFrame([state]), {"base": []}, 2)
        >>> chances.default.round(4).tolist(), chances.alive.round(2).tolist()
        ([[[0.01, 0.0098]]], [[[1.0, 0.97]]])
    """
    if absent := sorted({"segment", "arrears", "history", "months"} - set(profiles.columns)):
        raise InputError(f"The profiles have no column {absent[0]}. Add it, as in operation_pds.")
    profiles = profiles.with_columns(
        pl.lit(None).alias(name) for name in ("grade", "driver_score") if name not in profiles
    )
    model = stored_model(parameters, profiles["arrears"].unique().to_list())
    given = [np.asarray(z, float) for z in paths.values()]
    return Chances(*(chances_of(model, profiles, given, months, x) for x in ("default", "alive")))


def chances_of(
    model: Model,
    profiles: pl.DataFrame,
    paths: Sequence[Array],
    months: int,
    event: Event = "default",
) -> Array:
    """By path, profile and month."""
    if months < 1 or not all(np.isfinite(path).all() for path in paths):
        raise InputError(
            "Ask for at least one month, and give a finite Z for each month of a path."
        )
    steps = -(-months // model.step) + (model.step > 1)
    by_step = [_by_step(model, path) for path in paths]
    segments, scores, state = _coded(model, profiles)
    states = states_of(model).places(*state)

    def stepwise(event: Event) -> Array:
        found = np.empty((len(paths), len(profiles), steps))
        for segment, ranks in product(np.unique(segments).tolist(), model.circles):
            if len(rows := np.flatnonzero((segments == segment) & np.isin(state[-1], ranks))):
                own = scores[rows], states[rows] - ranks.start * states_of(model).nodes
                chains = Chains(model, segment, ranks, event)
                found[:, rows] = chains.by_step(*own, by_step, steps).mT
        found.clip(max=1, out=found)
        return np.minimum.accumulate(found, axis=-1) if event == "alive" else found

    if model.step == 1:
        return stepwise(event)
    default = stepwise(event) if event == "default" else None
    return _by_month(default, stepwise("alive"), model.step)[..., :months]


def in_batches(
    own: pl.DataFrame, keys: Sequence[str], runs: int
) -> Iterator[tuple[pl.DataFrame, np.ndarray, np.ndarray]]:
    """Some of a segment's distinct profiles with their longest lives, their rows, and each row's.

    The longest go first, so that short lives are not worked out to the end of long ones.
    """
    grouped = own.group_by("segment", *keys).agg("row", pl.col("life_months").max())
    segments = grouped.sort("segment", -pl.col("life_months"), *keys).partition_by("segment")
    for segment in segments[:: next(_DIRECTIONS)]:
        while len(segment):
            size = max(_CELLS_AT_ONCE // (runs * segment["life_months"][0]), 1)
            part, segment = segment[:size], segment[size:]
            places = np.repeat(np.arange(len(part)), part["row"].list.len().to_numpy())
            yield part.drop("row"), part["row"].explode().to_numpy(), places


def _by_step(model: Model, path: Array) -> list[float]:
    """A path, with its return to the long run, averaged over each step."""
    if not len(path) or not (model.cycle.any() or any(model.tilt)):
        return []
    back = np.linspace(path[-1], model.long_run_z, model.reversion_months + 2)[1:-1]
    months = np.concatenate([path, back])
    months = np.append(months, np.full(-len(months) % model.step, model.long_run_z))
    return months.reshape(-1, model.step).mean(axis=1).tolist()


def _coded(model: Model, profiles: pl.DataFrame) -> tuple[Indexes, Array, list[Indexes]]:
    def place(name: str, known: Sequence[str], otherwise: int) -> Indexes:
        places = profiles[name].cast(pl.String).cast(pl.Enum(known), strict=False).to_physical()
        return places.cast(pl.Int64).fill_null(otherwise).to_numpy()

    history, months = place("history", HISTORIES, -1), profiles["months"].fill_null(0).to_numpy()
    scores = profiles["driver_score"].cast(pl.Float64).fill_null(0).to_numpy()
    if (history < 0).any() or (months < 1).any() or not np.isfinite(scores).all():
        raise InputError(
            f"Each profile needs months from 1, a finite driver score and a history among: "
            f"{', '.join(HISTORIES)}."
        )
    state = [
        place("arrears", model.classes, 0),
        history,
        months,
        place("grade", model.grades, -1) + 1,
    ]
    return place("segment", model.segments, len(model.segments)), scores, state


def _by_month(default: Array | None, alive: Array, step: int) -> Array:
    """`default` by month, or without it `alive`. Within a step, exits come at a steady rate."""
    kept = (alive[..., 1:] / (alive[..., :-1] + _TINY))[..., None] ** (np.arange(step) / step)
    if default is None:
        found = alive[..., :-1, None] * kept
    else:
        found = np.minimum(default, alive)[..., :-1, None] * kept / kept.sum(-1, keepdims=True)
    return found.reshape(*alive.shape[:2], (alive.shape[2] - 1) * step)
