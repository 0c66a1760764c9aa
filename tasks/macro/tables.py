"""The macro stages' results as tables, and the cycle and the equation read back from them."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl

from ...schemas.months import month_name
from ...schemas.settings.macro import BASE
from ...schemas.tables import conformed, from_rows, polars_schema
from ..measures import Array
from ..runtime.handover import Tables
from .conditional import averaged_matrices
from .equation import Equation, Term, Variables
from .factor import Cycle
from .fitted import MacroModel
from .lifetime import starting_matrix
from .paths import Scenario
from .terms import Basis, ClassFate, Count, NoZ, Source


def z_table(
    cycle: Cycle, moves: Array, periods: list[str], basis: Basis = Basis.RATINGS
) -> pl.DataFrame:
    obligors = moves.sum(axis=(1, 2)).astype(int)
    why = (NoZ.NOBODY, NoZ.UNBOUNDED) if basis == Basis.RATINGS else (NoZ.UNSEEN, NoZ.UNSEEN)
    reasons = [
        None if np.isfinite(z) else why[bool(seen)]
        for z, seen in zip(cycle.z, obligors, strict=True)
    ]
    columns = [
        periods,
        cycle.z,
        [cycle.rho] * len(periods),
        cycle.std_error,
        obligors,
        moves[:, :, -1].sum(axis=1).astype(int),
        reasons,
        cycle.reliability,
        [basis] * len(periods),
    ]
    schema = polars_schema("z_factor")
    return pl.DataFrame(dict(zip(schema, columns, strict=True)), schema).fill_nan(None)


def matrix_table(cycle: Cycle, grades: list[str]) -> pl.DataFrame:
    rows = [
        (
            *(grades[start], grades[end], int(count)),
            count / total if (total := cycle.pooled[start].sum()) else None,
            None if cycle.smoothed is None else cycle.smoothed[start, end],
        )
        for (start, end), count in np.ndenumerate(cycle.pooled)
    ]
    return from_rows("cycle_matrix", rows)


def past_matrices(
    cycle: Cycle, moves: Array, periods: list[str], grades: list[str]
) -> pl.DataFrame:
    held, known = np.flatnonzero(cycle.pooled.sum(axis=1)), np.isfinite(cycle.z)
    counts = moves[known][:, held]
    totals = counts.sum(axis=-1, keepdims=True)
    cells = _cells(cycle.pooled[held], held, grades, cycle.z[known], cycle.rho).with_columns(
        period=np.repeat(np.array(periods)[known], counts[0].size),
        observed=(counts / np.where(totals > 0, totals, np.nan)).ravel(),
    )
    return conformed("z_matrices", cells.fill_nan(None))


def scenario_matrices(cycle: Cycle, paths: Mapping[str, Array], grades: list[str]) -> pl.DataFrame:
    matrix, held = starting_matrix(cycle)
    parts = [
        _cells(matrix[held], held, grades, z, cycle.rho).with_columns(
            scenario=pl.lit(name), period=np.repeat(np.arange(1, len(z) + 1), matrix[held].size)
        )
        for name, z in paths.items()
    ]
    return conformed("scenario_matrices", pl.concat(parts))


def _cells(
    matrix: Array, held: np.ndarray, grades: list[str], z: Array, rho: float
) -> pl.DataFrame:
    period, start, end = np.indices((len(z), *matrix.shape)).reshape(3, -1)
    return pl.DataFrame(
        {
            "z": z[period],
            "from_grade": pl.Series(grades).gather(held[start]),
            "to_grade": pl.Series(grades).gather(end),
            "probability": averaged_matrices(matrix, z, 0, rho).ravel(),
        }
    )


def class_defaults_table(pooled: Array, defaults: int) -> pl.DataFrame:
    used = int(pooled[:, -1].sum())
    rows = [(True, ClassFate.USED, used), (False, ClassFate.LEFT_OUT, defaults - used)]
    return from_rows("z_defaults", [(Count.CLASSES, *row) for row in rows])


def window_table(ends: Sequence[int], months: int, last_month: int) -> pl.DataFrame:
    row = (ends[0], ends[-1], months, last_month)
    return from_rows("cycle_window", [row])


def history_table(given: Variables, history: Variables, ends: range) -> pl.DataFrame:
    rows = [
        (name, month_name(end), float(value), bool(np.isfinite(value) and np.isnan(read)))
        for name in sorted(history)
        for end, value, read in zip(ends, history[name], given[name], strict=True)
    ]
    return from_rows("macro_history", rows).fill_nan(None)


def model_tables(model: MacroModel, factor: pl.DataFrame) -> Tables:
    fit = factor.select("period", "z", fitted=model.fitted, out_of_sample=model.out_of_sample)
    return {
        "macro_screening": model.screening,
        "macro_selection": model.selection,
        "macro_model": model.coefficients,
        "macro_tests": model.tests,
        "macro_effects": model.effects,
        "macro_fit": fit.fill_nan(None),
        "macro_errors": model.errors,
    }


def scenarios_table(
    paths: Mapping[str, Array],
    given: Collection[str],
    as_of: int | None,
    weights: Mapping[str, float],
    months: int,
    basis: Basis,
) -> pl.DataFrame:
    """`given` are the scenarios of the forecast file, which was made in `as_of`."""
    rows, total = [], sum(weights.values())
    for name, path in paths.items():
        source = Source.GIVEN if name in given else Source.HELD if name == BASE else Source.SHOCKED
        made = month_name(as_of) if name in given and as_of is not None else None
        rows.append((name, weights.get(name, 0) / total, source, made, len(path), months, basis))
    return from_rows("scenarios", rows)


def paths_table(scenarios: Mapping[str, Scenario], last_end: int, months: int) -> pl.DataFrame:
    rows = [
        (name, variable, month_name(last_end + months * ahead), float(value))
        for name, scenario in scenarios.items()
        for variable, values in {"z": scenario.z, **scenario.variables}.items()
        for ahead, value in enumerate(values, start=1)
    ]
    return from_rows("scenario_paths", rows)


def stored_cycle(tables: Tables) -> tuple[Cycle, list[str]]:
    """The cycle that the tables of `z_factor` hold, and its performing grades."""
    z, matrix = tables["z_factor"], tables["cycle_matrix"]
    grades = matrix["from_grade"].unique(maintain_order=True).to_list()
    pooled = matrix["obligors"].to_numpy().reshape(len(grades), -1).astype(float)
    values, error, reliability = (z[name].to_numpy() for name in ("z", "std_error", "reliability"))
    # A run published by release 1.0.0 has no such column.
    given = "smoothed" in matrix and matrix["smoothed"].count()
    smoothed = matrix["smoothed"].to_numpy().reshape(pooled.shape) if given else None
    return Cycle(values, error, z["rho"][0], pooled, reliability, smoothed), grades


def stored_equation(model: Tables, z: Array) -> Equation:
    coefficients = model["macro_model"]
    terms = [Term(*row) for row in coefficients.select("variable", "lag", "change").rows()[1:]]
    history = {
        str(name): part["value"].to_numpy()
        for (name,), part in model["macro_history"].group_by("variable", maintain_order=True)
    }
    return Equation(terms, coefficients["estimate"].to_numpy(), z, history)


def counts_table(**arrays: Array) -> pl.DataFrame:
    """Counts by period and one or two more axes, each with its last cell to give its shape."""
    parts = []
    for name, counts in arrays.items():
        counts = np.atleast_3d(counts)
        kept = counts != 0
        kept[-1:, -1:, -1:] = True
        cells = dict(zip(("period", "row", "to"), np.nonzero(kept), strict=True))
        parts.append(pl.DataFrame(cells | {"count": counts[kept]}).with_columns(kind=pl.lit(name)))
    return conformed("cycle_counts", pl.concat(parts))


def stored_counts(table: pl.DataFrame) -> dict[str, Array]:
    found = {}
    for (name,), part in table.partition_by("kind", as_dict=True).items():
        cells = part.select("period", "row", "to").to_numpy()
        counts = np.zeros(cells[-1] + 1)
        counts[*cells.T] = part["count"].to_numpy()
        found[name] = counts if name == "moves" else counts[..., 0]
    return found
