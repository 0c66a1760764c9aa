"""Stage and loss as a function of positions, parameters, scenarios and policy, and nothing else."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import EclSettings
from ..measures import Array
from ..pd_model.terms import Verdict
from .chances import Batch, batches, on_model, origination_pds
from .exposure import by_segment, flagged, loan_terms, scenario_lgds
from .flags import UNMEASURED, Flag
from .formula import Schedules
from .positions import Parameters, Scenarios
from .staging import staged
from .terms import PdSource

SCENARIO = "loss in "
_CELLS_AT_ONCE = 100_000
_SOURCES = list(PdSource)


def measure(
    positions: pl.DataFrame,
    parameters: Parameters,
    scenarios: Scenarios,
    policy: EclSettings,
    imposed: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Stage each operation and measure its loss, as a run does before overlays and floors.

    Args:
        positions: A row for each operation. A run's table `ecl_operations` will do, whole or in
            part: its facts are read, and its results are worked out again.
        parameters: The fitted PD model, LGDs, CCFs and curves.
        scenarios: Their weights and paths, as from `scenarios_of`.
        policy: The settings of `[ecl]`.
        imposed: For each row, a `stage` and an `lgd` that prevail where they are not null.

    Returns:
        The same rows in the same order, with the results of `ecl_operations`, `flags` as the bits
        of `Flag`, and a column `loss in NAME` for each scenario.
    """
    return _Measurement(positions, parameters, scenarios, policy, imposed).table()


def monthly_terms(
    position: pl.DataFrame,
    parameters: Parameters,
    scenarios: Scenarios,
    policy: EclSettings,
    imposed: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The terms that one operation's loss is the sum of.

    Args:
        position: One row, as `measure` takes them.
        parameters: As for `measure`.
        scenarios: As for `measure`.
        policy: As for `measure`.
        imposed: As for `measure`.

    Returns:
        A row for each scenario and month, whose `loss` is `pd x lgd x (drawn + undrawn) x
        discount`. Their sum at each `weight` is the operation's loss. Stage 3 has month 0 alone,
        and an operation that cannot be measured has no rows.
    """
    if len(position) != 1:
        raise InputError(f"Give the position of one operation, not {len(position)}.")
    one = _Measurement(position, parameters, scenarios, policy, imposed)
    result, row = one.table().row(0, named=True), np.zeros(1, int)
    months, pds, left, discount = row, np.ones((1, 1)), np.ones((1, 1)), np.ones((1, 1))
    if batch := one.last_batch:
        months = np.arange(1, result["horizon_months"] + 1)
        pds = batch.default[:, 0, : len(months)]
        left, discount = one.schedules.by_month(row, one.horizon)
    columns = {
        "scenario": np.array(list(one.weights))[:, None],
        "weight": np.array(list(one.weights.values()))[:, None],
        "month": months,
        "pd": pds,
        "lgd": one.lgds(),
        "drawn": one.drawn * left.T,
        "undrawn": one.converted,
        "discount": discount.T,
    }
    size = len(one.weights), len(months)
    terms = pl.DataFrame({name: np.broadcast_to(x, size).ravel() for name, x in columns.items()})
    at_default = pl.col("drawn") + pl.col("undrawn")
    terms = terms.with_columns(loss=pl.col("pd") * pl.col("lgd") * at_default * pl.col("discount"))
    return terms.clear() if result["ecl"] is None else terms


class _Measurement:
    """`exposed` is the discounted exposure that is expected to default, by scenario and row."""

    def __init__(
        self,
        positions: pl.DataFrame,
        parameters: Parameters,
        scenarios: Scenarios,
        policy: EclSettings,
        imposed: pl.DataFrame | None,
    ) -> None:
        self.parameters, self.policy, self.weights = parameters, policy, scenarios.weights
        self.loans = loans = loan_terms(positions, parameters, policy, imposed)
        self.life, self.stage = loans["life_months"].to_numpy(), loans["stage"].to_numpy()
        self.schedules = Schedules.of(
            self.life,
            loans["interest_rate"].to_numpy(),
            linear=(loans["amortisation"] == "linear").to_numpy(),
            annuity=(loans["amortisation"] == "annuity").to_numpy(),
            accrue=policy.accrue_to_default,
        )
        self.drawn = loans["exposure"].fill_null(0).to_numpy()
        self.converted = (loans["undrawn"] * loans["ccf"]).fill_null(0).to_numpy()
        self.flags = loans["flags"].to_numpy().copy()
        self.source, self.horizon = np.zeros(len(loans), np.int8), np.zeros(len(loans), np.int32)
        self.risen, self.free = (
            np.zeros(len(loans), bool),
            loans["imposed_stage"].is_null().to_numpy(),
        )
        self.pd_12m, self.pd_lifetime, self.pd_granted = np.full((3, len(loans)), np.nan)
        self.exposed = np.tile(self.drawn + self.converted, (len(self.weights), 1))
        self.exposed_undrawn = np.tile(self.converted, (len(self.weights), 1))
        self.uncorrected = np.full((2, len(loans)), np.nan)
        if policy.pd_multiple and parameters.model:
            tested = (pl.col("stage") < 3) & on_model(parameters, policy)
            rows = loans.select(tested).to_series().to_numpy()
            self.pd_granted[rows] = origination_pds(loans, rows, parameters.model)
        self.last_batch: Batch | None = None
        for batch in batches(loans, parameters, scenarios, policy):
            self.last_batch = batch
            self._stage(batch)
            self._add_months(batch)

    def _stage(self, batch: Batch) -> None:
        rows, own, life = batch.rows, batch.profiles, self.life[batch.rows]
        total = self._weighted(batch.default).cumsum(axis=1)
        self.pd_12m[rows] = year = total[own, np.minimum(life, 12) - 1]
        self.pd_lifetime[rows] = lifetime = total[own, life - 1]
        if multiple := self.policy.pd_multiple:
            low_risk = year <= (self.policy.low_risk_pd or 0)
            self.risen[rows] = (lifetime >= multiple * self.pd_granted[rows]) & ~low_risk
        whole_life = (self.stage[rows] == 2) | (self.risen[rows] & self.free[rows])
        self.horizon[rows] = horizon = np.where(whole_life, life, np.minimum(life, 12))
        self.source[rows] = _SOURCES.index(batch.source)
        if batch.flags is not None:
            self.flags[rows] |= batch.flags[own, (horizon - 1) // 12]

    def _add_months(self, batch: Batch) -> None:
        runs = len(batch.default)
        pds = batch.default
        if batch.uncorrected is not None:
            pds = np.concatenate([pds, batch.uncorrected])
        for part in _of_like_length(self.horizon[batch.rows]):
            rows = batch.rows[part]
            left, discount = self.schedules.by_month(rows, self.horizon[rows])
            chances = pds[:, batch.profiles[part], : len(left)]
            undrawn = np.tile(converted := self.converted[rows], (len(pds), 1))
            if converted.any():
                undrawn *= np.einsum("srm,mr->sr", chances, discount)
            whole = self.drawn[rows] * np.einsum("srm,mr->sr", chances, left * discount) + undrawn
            self.exposed[:, rows], self.exposed_undrawn[:, rows] = whole[:runs], undrawn[:runs]
            if batch.uncorrected is not None:
                self.uncorrected[:, rows] = whole[runs:]

    def _weighted(self, by_scenario: Array) -> Array:
        if len(by_scenario) == 1:
            return by_scenario[0]
        parts = zip(self.weights.values(), by_scenario, strict=True)
        return np.asarray(sum(weight * part for weight, part in parts))

    def lgds(self) -> Array:
        return scenario_lgds(self.loans["lgd"].to_numpy(), list(self.weights), self.policy)

    def table(self) -> pl.DataFrame:
        measured = self.flags & int(UNMEASURED) == 0
        lgds = self.lgds()
        highest = lgds.max(axis=0)
        lgds[:, ~measured] = np.nan
        losses = lgds * self.exposed
        loss, others = self._weighted(losses), self._weighted(lgds) * self.uncorrected
        has_pds = self.flags & int(Flag.NO_CURVE) == 0
        numbers = {
            "ecl": loss,
            "ecl_undrawn": self._weighted(lgds * self.exposed_undrawn),
            "ecl_uncorrected": np.where(np.isnan(others[0]), loss, others[0]),
            "ecl_if_lowered": others[1],
            "highest_lgd": highest,
            "pd_12m": np.where(has_pds, self.pd_12m.clip(0, 1), np.nan),
            "pd_lifetime": np.where(has_pds, self.pd_lifetime.clip(0, 1), np.nan),
            "pd_at_origination": self.pd_granted,
        } | {SCENARIO + name: each for name, each in zip(self.weights, losses, strict=True)}
        live = pl.col("stage") < 3
        table = self.loans.with_columns(
            *(pl.Series(name, values, nan_to_null=True) for name, values in numbers.items()),
            **staged(self.policy, pl.lit(pl.Series(self.risen))),
            age=pl.when(live).then("months_in_state"),
            life_months=pl.when(live).then("life_months"),
            horizon_months=pl.when(live).then(pl.Series(self.horizon)),
            pd_source=pl.Series([source.value for source in _SOURCES]).gather(self.source),
            flags=pl.Series(self.flags),
        )
        table = table.drop("imposed_stage", "imposed_lgd")
        return table.with_columns(pl.col("flags") | _doubts_of_pds(self.parameters))


def _of_like_length(horizons: np.ndarray) -> Iterator[np.ndarray]:
    """Chunks that fit the processor's cache, so that short loans are not padded to long ones."""
    order, start = np.argsort(-horizons, kind="stable"), 0
    while start < len(order):
        end = start + max(_CELLS_AT_ONCE // int(horizons[order[start]]), 1)
        yield order[start:end]
        start = end


def _doubts_of_pds(parameters: Parameters) -> pl.Expr:
    model, curves, grades = (
        (pl.col("pd_source") == source.value) & pl.col("ecl").is_not_null()
        for source in (PdSource.MODEL, PdSource.CURVES, PdSource.SCENARIOS)
    )
    verdict = by_segment(dict(parameters.verdicts), pl.String).fill_null(Verdict.INCONCLUSIVE.value)
    late, watch = (pl.col("days_past_due") > 0).fill_null(False), pl.col("state") == "watch"
    return flagged(
        {
            Flag.MODEL_LOW: model & (verdict == Verdict.UNDERESTIMATED.value),
            Flag.MODEL_HIGH: model & (verdict == Verdict.OVERESTIMATED.value),
            Flag.MODEL_UNTESTED: model & (verdict == Verdict.INCONCLUSIVE.value),
            Flag.PRUDENT_PD: model & pl.col("prudent_pd"),
            Flag.IGNORES_ARREARS: (grades & (late | watch)) | (curves & late),
            Flag.IGNORES_GRADE: curves & pl.col("grade").is_not_null(),
        }
    )
