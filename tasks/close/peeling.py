"""Splitting the change in a provision by cause, by changing one thing at a time.

Each step measures the operations that stayed once more. A cause is the difference between two
steps in each segment and stage, so the causes add up whatever the steps give.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import polars as pl

from ..ecl.losses import measure
from ..ecl.positions import GRANTED, PRESENT, Parameters
from ..ecl.published import Basis, frames_of, written
from ..ecl.staging import IN_DEFAULT
from .terms import Cause

Step = tuple[Cause, pl.DataFrame]
_ID = "operation_id"
_STATE = ["segment", "stage", "exposure", "ecl"]
_TERMS = [
    "balance",
    "unused_limit",
    "revolving",
    "interest_rate",
    "months_left",
    "currency",
    "exchange_rate",
]
_PROFILE = [*PRESENT.values(), *GRANTED.values(), "months_since_origination", "prudent_pd"]
_AMOUNTS = pl.col("exposure", "ecl")
# Decimals add up alike in any order.
FINE = pl.Decimal(38, 9)


@dataclass(frozen=True)
class Provision:
    """A month's `ecl_operations`. It has no basis if it cannot be measured again.

    Unless the `same_code` made it, its basis may give another loss today.
    """

    month: int
    operations: pl.DataFrame
    basis: Basis | None
    same_code: bool = True

    def holding(self, operations: pl.DataFrame) -> "Provision":
        basis = self.basis and replace(self.basis, positions=operations)
        return replace(self, operations=operations, basis=basis)


def changes(
    opening: Provision, closing: Provision, written_off: pl.DataFrame | None
) -> Iterator[Step]:
    """Signed amounts by segment and stage, which lead from one provision to the other.

    `written_off` has what was written off each operation in between, in its own currency. Without
    it, one that left while in default is taken as written off whole.
    """
    assert closing.basis
    opening, closing = _in_order(opening), _in_order(closing)
    old, new = opening.operations, closing.operations
    stays, stayed = old[_ID].is_in(new[_ID].implode()), new[_ID].is_in(old[_ID].implode())

    # Judgement comes off first and goes back on last, so that the steps between are the model's.
    start, end = _modelled(old), _modelled(new)
    yield from _through(_state(old), [(Cause.OVERLAYS, start)])
    yield from _through(end, [(Cause.OVERLAYS, _state(new))])
    yield Cause.NEW_BUSINESS, totals(end.filter(~stayed))

    rate = pl.col("exchange_rate") if "exchange_rate" in old else 1
    if written_off is None:
        lost = old.filter(~stays, state="default")
        written_off = lost.select(_ID, written_off=pl.col("exposure") / rate)
    amounts = old.join(written_off, _ID, how="left", maintain_order="left").select(
        (pl.col("written_off") * rate).fill_null(0).clip(0, pl.col("exposure").fill_null(0))
    )
    start = start.with_columns(amounts)
    yield from _exits(start.filter(~stays))

    left = pl.when(pl.col("exposure") > 0).then(1 - pl.col("written_off") / pl.col("exposure"))
    state, end = start.filter(stays), end.filter(stayed)
    kept = state.select(left.otherwise(1.0)).to_series()
    steps = [(Cause.WRITTEN_OFF, _scaled(state, kept))]
    if opening.basis and len(state):
        del old, new
        opening = opening.holding(opening.operations.filter(stays))
        closing = closing.holding(closing.operations.filter(stayed))
        steps += _remeasured(opening, closing, kept)
    else:
        moved = steps[0][1].with_columns(end["stage"])
        steps += [
            (Cause.STAGE_TRANSFERS, moved),
            (Cause.EXPOSURE_AND_TIME, moved.with_columns(end["exposure"])),
            (Cause.POLICY, end),
        ]
    yield from _through(state, steps)


def totals(state: pl.DataFrame) -> pl.DataFrame:
    sums = state.group_by("segment", "stage").agg(_AMOUNTS.cast(FINE).sum())
    return sums.sort("segment", "stage")


def _in_order(provision: Provision) -> Provision:
    """They nearly always are, and sorting would copy every column."""
    operations = provision.operations
    return provision if operations[_ID].is_sorted() else provision.holding(operations.sort(_ID))


def _remeasured(opening: Provision, closing: Provision, kept: pl.Series) -> Iterator[Step]:
    """The operations of both months after each cause. Row by row, all frames are of the same."""
    assert opening.basis and closing.basis
    old, new, was, now = opening.operations, closing.operations, opening.basis, closing.basis
    start = _modelled(old) if opening.same_code else _state(_measured(replace(was, positions=old)))
    state = _scaled(start, kept)
    yield Cause.POLICY, state

    before, after = (x["currency"].str.to_uppercase() for x in (old, new))
    old_rate = old["exchange_rate"].zip_with(after.eq_missing(before), new["exchange_rate"])
    today = new.with_columns(old_rate)
    # An LGD in the extract is a parameter, and a driver score is on the scale of its own fit.
    held = ["driver_score"] if now.parameters.model else _PROFILE
    facts = today.with_columns(
        old["delivered_lgd"], *(old[name].fill_null(new[name]) for name in held)
    )
    paths = {name: z[closing.month - opening.month :] for name, z in was.scenarios.paths.items()}
    basis = replace(was, positions=facts, scenarios=replace(was.scenarios, paths=paths))
    changed = _risk_changed(old, facts)
    own, at_old_risk = _with_and_without_new_risk(basis, old, changed, start["stage"])

    moved = own["stage"] != start["stage"]
    # The new loss rate, on what was exposed at the opening.
    drawn_later = pl.col("undrawn") * own["ccf"].fill_null(0)
    then, since = (
        x.select(pl.col("exposure").fill_null(0) + drawn_later).to_series() for x in (old, own)
    )
    share = (then * kept / since).zip_with(since > 0, kept)
    own = _state(own)
    transferred = _scaled(own, share).with_columns(state["exposure"])
    yield Cause.STAGE_TRANSFERS, _where(moved, transferred, state)
    yield Cause.EXPOSURE_AND_TIME, _where(moved, own, at_old_risk)
    yield Cause.OWN_RISK, own

    state, end = own, _modelled(new)
    with_lgds = was.policy.model_copy(update={"lgd": now.policy.lgd, "ccf": now.policy.ccf})
    with_factors = with_lgds.model_copy(update={"lgd_factors": now.policy.lgd_factors})
    now = replace(now, positions=today)
    for cause, following in (
        (Cause.PARAMETERS, replace(now, scenarios=basis.scenarios, policy=with_lgds)),
        (Cause.SCENARIOS, replace(now, policy=with_factors)),
        (Cause.POLICY, now),
    ):
        if _alike(following, now):
            state = _scaled(end, old_rate / new["exchange_rate"])
        elif not _alike(following, basis):
            state = _state(_measured(following))
        basis = following
        yield cause, state
    yield Cause.CURRENCY, end


def _with_and_without_new_risk(
    basis: Basis, old: pl.DataFrame, changed: pl.Series, stages: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both in one measurement, since its cost is in the PDs and hardly in the rows.

    The second mixes two months, so it is held in its stage lest the test of PDs find another.
    """
    facts = basis.positions
    mixed = old.with_columns(facts.select(_TERMS)).filter(changed)
    both = pl.concat([facts, mixed], how="diagonal_relaxed")
    stage = pl.concat([stages.clear(len(facts)), stages.filter(changed)])
    imposed = pl.DataFrame({"stage": stage}).with_columns(lgd=None)
    found = measure(both, basis.parameters, basis.scenarios, basis.policy, imposed)
    rows = pl.int_range(len(facts), eager=True)
    places = (len(facts) - 1 + changed.cum_sum().cast(pl.Int64)).zip_with(changed, rows)
    return found.head(len(facts)), _state(found)[places]


def _measured(basis: Basis) -> pl.DataFrame:
    return measure(basis.positions, basis.parameters, basis.scenarios, basis.policy)


def _alike(one: Basis, other: Basis) -> bool:
    """Whether measuring the one would only repeat the other."""
    terms = {written(Parameters(), x.scenarios, x.policy) for x in (one, other)}
    own, others = (frames_of(x.parameters) | {"": x.positions} for x in (one, other))
    same = len(terms) == 1 and own.keys() == others.keys()
    return same and all(x is others[name] or x.equals(others[name]) for name, x in own.items())


def _where(rows: pl.Series, chosen: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([chosen[name].zip_with(rows, others[name]) for name in _STATE])


def _risk_changed(old: pl.DataFrame, new: pl.DataFrame) -> pl.Series:
    """Counts of months, and a history that only fades, are time rather than risk."""
    marks = ["segment", "state", "grade", IN_DEFAULT.alias("in_default")]
    before, after = old.select(marks), new.select(marks)
    changed = (old["arrears"] != new["arrears"]).fill_null(False)
    for name in before.columns:
        changed |= before[name].ne_missing(after[name])
    return changed


def _exits(gone: pl.DataFrame) -> Iterator[Step]:
    """A write-off uses the provision as far as it goes, and the rest is released."""
    used = gone.with_columns(exposure="written_off", ecl=pl.min_horizontal("ecl", "written_off"))
    yield Cause.WRITTEN_OFF, totals(_scaled(used, -1))
    yield from _through(gone, [(Cause.REPAID, used)])


def _modelled(operations: pl.DataFrame) -> pl.DataFrame:
    """The state before overlays and floors, which release 1.0.0 did not have."""
    if "ecl_modelled" in operations:
        operations = operations.with_columns(ecl="ecl_modelled", stage="stage_modelled")
    return _state(operations)


def _state(losses: pl.DataFrame) -> pl.DataFrame:
    return losses.select("segment", pl.col("stage").cast(pl.Int64), _AMOUNTS.fill_null(0.0))


def _scaled(state: pl.DataFrame, factor: pl.Series | float) -> pl.DataFrame:
    return state.select(_STATE).with_columns(_AMOUNTS * factor)


def _through(state: pl.DataFrame, steps: Iterable[Step]) -> Iterator[Step]:
    """For each cause that changes the state, its totals after, and minus those before."""
    state, before = _state(state), None
    for cause, following in steps:
        if not state.equals(following := _state(following)):
            yield cause, (totals(state) if before is None else before).with_columns(-_AMOUNTS)
            yield cause, (before := totals(state := following))
