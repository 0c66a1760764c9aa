"""All that a provision was measured from, kept with its run so that it can be measured again."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ...schemas.errors import InputError, WorkspaceError
from ...schemas.settings import EclSettings
from ..pd_model.parameters import MODEL_TABLES
from ..runtime.handover import Tables
from ..runtime.hashes import content_hash
from ..runtime.published import PublishedRun
from .curves import TO_DEFAULT
from .positions import Parameters, Scenarios

BASIS_FILE = "ecl_basis.json"
_CURVE_COLUMNS = {
    "curves": ["segment", "curve", "iteration", "age", "annual_pd"],
    "backtest": ["segment", "curve", "iteration", "age", "eligible"],
}
# `measure` reads none of these, and a path would tie the result to where the workspace lies.
_ELSEWHERE = {"exchange_rates", "overlays", "floors", "parameters"}


@dataclass(frozen=True)
class Basis:
    """The arguments of `measure` that give `ecl_modelled`. `positions` is `ecl_operations`."""

    positions: pl.DataFrame
    parameters: Parameters
    scenarios: Scenarios
    policy: EclSettings


def basis_of(provision: PublishedRun | Tables) -> Basis:
    """That of a published run, or of the tables of the stage `ecl`."""
    terms = terms_of(provision)
    if isinstance(provision, PublishedRun):
        return Basis(provision.table("ecl_operations"), *terms)
    return Basis(provision["ecl_operations"], *terms)


def terms_of(provision: PublishedRun | Tables) -> tuple[Parameters, Scenarios, EclSettings]:
    """The same without the positions, which may be many."""
    if isinstance(provision, PublishedRun):
        require_basis(provision)
        require_unaltered(provision, BASIS_FILE)
        held = json.loads((provision.folder / BASIS_FILE).read_bytes())
    else:
        held = json.loads(provision["ecl_basis"].item())
    frames = {name: _frame(columns) for name, columns in held["tables"].items()}
    model, curves = (
        {name: frames[name] for name in names if name in frames} or None
        for names in (MODEL_TABLES, [*_CURVE_COLUMNS, "verdicts"])
    )
    ahead = held["scenarios"]
    return (
        Parameters(model, frames.get("lgd_curve"), frames.get("ccf"), curves, held["verdicts"]),
        Scenarios(
            ahead["weights"],
            {name: np.array(z, float) for name, z in ahead["paths"].items()},
            {grade: [np.array(x) for x in pds] for grade, pds in ahead["by_grade"].items()},
            ahead["period_months"],
        ),
        EclSettings(**held["policy"]),
    )


def frames_of(parameters: Parameters) -> dict[str, pl.DataFrame]:
    """What a loss reads of each table."""
    frames = {"lgd_curve": parameters.lgds, "ccf": parameters.ccfs}
    if model := parameters.model:
        frames |= {name: model[name] for name in MODEL_TABLES if name in model}
    if curves := parameters.curves:
        used = pl.col("curve").is_in(TO_DEFAULT)
        frames |= {name: curves[name].filter(used)[kept] for name, kept in _CURVE_COLUMNS.items()}
        frames["verdicts"] = curves["verdicts"].filter(used)
    return {name: frame for name, frame in frames.items() if frame is not None}


def written(parameters: Parameters, scenarios: Scenarios, policy: EclSettings) -> str:
    """As JSON, which keeps every digit."""
    held = {
        "policy": policy.model_dump(mode="json", exclude=_ELSEWHERE),
        "scenarios": vars(scenarios),
        "verdicts": dict(parameters.verdicts),
        "tables": {
            name: {column.name: [str(column.dtype), column.to_list()] for column in frame}
            for name, frame in frames_of(parameters).items()
        },
    }
    return json.dumps(held, default=np.ndarray.tolist, separators=(",", ":"))


def has_basis(run: PublishedRun) -> bool:
    return BASIS_FILE in run.manifest["files"]


def require_basis(run: PublishedRun) -> None:
    if not has_basis(run):
        raise InputError(
            f"Run {run.id} has no provision, or an earlier version made it. Use a run made with "
            f"`creditflow run --month {run.month}`."
        )


def require_unaltered(run: PublishedRun, name: str) -> None:
    """Refuse a file or a table that is not as its run published it."""
    is_file = name in run.manifest["files"]
    path = run.folder / name if is_file else run.table_path(name)
    published = run.manifest["files" if is_file else "tables"][name]
    if not path.exists() or content_hash(path) != published:
        raise WorkspaceError(f"{path} was altered or deleted. Restore it from a backup.")


def _frame(columns: dict[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(
        [pl.Series(name, values, getattr(pl, kind)) for name, (kind, values) in columns.items()]
    )
