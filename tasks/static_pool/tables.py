"""The static pool's result tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtr

from ...schemas.settings import StaticPoolSettings
from ...schemas.settings.ratings import EXIT
from ...schemas.tables import from_rows, polars_schema
from ..measures import jeffreys_interval
from .calibration import normal_interval, pd_test, pluto_tasche
from .discrimination import auc
from .pools import BOOK, Pool, Scope
from .stability import bandwidths, concentration, migration_z, share_within, stability_index
from .terms import Count, Fate, Reason
from .years import over_the_years

Row = dict[str, Any]
SIGNIFICANCE = (0.01, 0.05, 0.10)
_TABLES = [
    *(
        scope + part
        for scope in ("static_pool", "portfolio_pool")
        for part in ("", "_levels", "_statistics", "_moves")
    ),
    *(f"static_pool_{part}" for part in ("distribution", "years", "stability")),
]


def result_tables(
    scopes: Mapping[Scope, Sequence[Pool]], scale: pl.DataFrame, settings: StaticPoolSettings
) -> dict[str, pl.DataFrame]:
    """The book's tables, and the like for the other scopes, whose detail is of the latest pool."""
    grades, names = scale.filter(~pl.col("is_default")), scale["grade"].to_list()
    latest = scopes[BOOK][-1].cohort
    rows: dict[str, list[Row]] = {name: [] for name in _TABLES}
    for scope, pools in scopes.items():
        wholes = [pool for pool in pools if pool.level == "pool"]
        tests = _tests(pools, grades, settings)
        detailed = {pool.cohort for pool in wholes} if scope == BOOK else {latest}
        own = "static_pool" if scope == BOOK else "portfolio_pool"
        made = {
            own: tests,
            f"{own}_levels": [
                _at_level(row, level)
                for row in tests
                if row["cohort"] in detailed
                for level in SIGNIFICANCE
            ],
            f"{own}_statistics": [
                _statistics(pool, grades, settings.initial_auc if scope == BOOK else None)
                for pool in pools
            ],
            f"{own}_moves": [
                row for pool in wholes if pool.cohort in detailed for row in _moves(pool, names)
            ],
            "static_pool_years": over_the_years(tests),
            "static_pool_stability": [row for pool in wholes for row in _staying(pool, names)],
        }
        if scope == BOOK:
            made["static_pool_distribution"] = [
                row for pool in wholes for row in _spread(pool, names[:-1])
            ]
        for name, held in made.items():
            rows[name] += [row | {"scope": scope[0], "name": scope[1]} for row in held]
    return {
        name: pl.DataFrame(held, polars_schema(name))
        for name, held in rows.items()
        if held or name.startswith("static_pool")
    }


def cohort_table(outcomes: pl.DataFrame, default: int) -> pl.DataFrame:
    def among(*conditions: pl.Expr) -> pl.Expr:
        return pl.col("obligors").filter(*conditions).sum()

    start, outcome, in_pool = pl.col("from_rank"), pl.col("outcome"), pl.col("in_pool")
    mover = pl.col("rated") & pl.col("moved")
    return (
        outcomes.group_by("cohort")
        .agg(
            on_book=pl.col("obligors").sum(),
            in_default=among(start == default),
            unrated=among(start == 0),
            moved_model=among(mover),
            moved_defaults=among(mover, outcome == default),
            obligors=among(in_pool),
            defaults=among(in_pool, outcome == default),
            exits=among(in_pool, outcome > default),
        )
        .sort("cohort")
    )


def default_table(outcomes: pl.DataFrame, scale: pl.DataFrame) -> pl.DataFrame:
    """What became of each default in the pools' years."""
    start, default = pl.col("from_rank"), scale.height
    # The first that holds decides.
    left_out = {
        Fate.LATER: start.is_null(),
        Fate.ALREADY: start == default,
        Fate.UNRATED: start == 0,
        Fate.MOVED: pl.col("moved"),
        Fate.CURED: pl.col("outcome") != default,
    }
    procedural = {Fate.PROCEDURAL: start.is_in(scale.filter("procedural")["rank"].to_list())}
    rows = []
    for count, reasons in ((Count.BY_GRADE, left_out), (Count.BY_GROUP, left_out | procedural)):
        fates = [pl.when(holds).then(pl.lit(why.value)) for why, holds in reasons.items()]
        groups = outcomes.filter("defaulted").group_by(pl.coalesce(*fates, pl.lit(Fate.USED.value)))
        found = dict(groups.agg(pl.col("obligors").sum()).iter_rows())
        rows += [
            (count.value, why is Fate.USED, why.value, found.get(why.value, 0))
            for why in (Fate.USED, *reasons)
        ]
    return from_rows("pool_defaults", rows)


def _tests(pools: Sequence[Pool], grades: pl.DataFrame, settings: StaticPoolSettings) -> list[Row]:
    """Cohort by cohort: the grades, the models and the whole."""
    sizes = {pool.cohort: pool.obligors.sum() for pool in pools if pool.level == "pool"}
    tests = [
        row
        for pool in pools
        if pool.level == "pool"
        for row in _grade_tests(pool, grades, settings)
    ]
    held = [row["obligors"] for row in tests] + [pool.obligors.sum() for pool in pools]
    tests += [_group_test(pool, grades, settings) for pool in pools]
    for row, obligors in zip(tests, held, strict=True):
        row["share"] = float(obligors / size) if (size := sizes[row["cohort"]]) else None
    return sorted(tests, key=lambda row: row["cohort"])


def _test(obligors: float, defaults: float, pd: float | None, settings: StaticPoolSettings) -> Row:
    n, d = int(obligors), int(defaults)
    row: Row = {"obligors": n, "defaults": d, "pd": pd}
    if not n:
        return row | {"reason": Reason.NOBODY.value}
    low, high = jeffreys_interval(d, n, 0.95)
    row |= {"default_rate": d / n, "ci_low": float(low), "ci_high": float(high)}
    if pd is None:
        return row | {"reason": Reason.NO_PD.value}
    return row | vars(pd_test(n, d, pd, amber_p=settings.amber_p, red_p=settings.red_p))


def _grade_tests(pool: Pool, grades: pl.DataFrame, settings: StaticPoolSettings) -> Iterator[Row]:
    bounds = pluto_tasche(pool.obligors, pool.defaults, confidence=settings.confidence)
    for at, (grade, pd, top) in enumerate(grades.select("grade", "pd", "pd_max").iter_rows()):
        row = _test(pool.obligors[at], pool.defaults[at], pd, settings)
        if top is not None and row["obligors"]:
            row["above_band"] = row["default_rate"] > top
        if row["defaults"] <= settings.low_default_count:
            row["low_default_bound"] = bounds[at]
        yield {"cohort": pool.cohort, "level": "grade", "key": grade} | row


def _group_test(pool: Pool, grades: pl.DataFrame, settings: StaticPoolSettings) -> Row:
    counted = ~grades["procedural"].to_numpy() & (pool.obligors > 0)
    held, pds = pool.obligors[counted], grades["pd"].to_numpy()[counted]
    pd = float(held @ pds / held.sum()) if held.any() and not np.isnan(pds).any() else None
    return _named(pool) | _test(held.sum(), pool.defaults[counted].sum(), pd, settings)


def _at_level(test: Row, level: float) -> Row:
    row = {name: test[name] for name in ("cohort", "level", "key")} | {"significance": level}
    if n := test["obligors"]:
        row["normal_low"], row["normal_high"] = normal_interval(test["defaults"], n, 1 - level)
        low, high = jeffreys_interval(test["defaults"], n, 1 - level)
        row["jeffreys_low"], row["jeffreys_high"] = float(low), float(high)
    if "z" in test:
        row["two_sided_rejects"] = test["two_sided_p"] < level
        row["upper_rejects"] = test["upper_p"] < level
    return row


def _statistics(pool: Pool, grades: pl.DataFrame, initial: float | dict[str, float] | None) -> Row:
    row = _named(pool) | {"obligors": int(pool.obligors.sum())}
    if not row["obligors"]:
        return row | {"reason": Reason.NOBODY.value}
    if isinstance(initial, dict):
        initial = initial.get(pool.key)
    elif pool.level != "pool":
        initial = None
    area = auc(pool.obligors, pool.defaults, initial=initial)
    modelled = ~grades["procedural"].to_numpy()
    upper, lower = bandwidths(pool.moves)
    variation, herfindahl = concentration(pool.obligors)
    index = stability_index(pool.obligors, pool.at_end)
    missing = {
        Reason.NO_AUC: area.value is None,
        Reason.NO_ERROR: area.value is not None and not area.std_error,
        Reason.NO_DOWNGRADES: upper is None,
        Reason.NO_UPGRADES: lower is None,
        Reason.ONE_GRADE: variation is None,
        Reason.NONE_LEFT: index is None,
    }
    return row | {
        "auc": area.value,
        "auc_std_error": area.std_error,
        "initial_auc": initial,
        "auc_p": area.p_value,
        "auc_without_procedural": auc(pool.obligors[modelled], pool.defaults[modelled]).value,
        "upper_bandwidth": upper,
        "lower_bandwidth": lower,
        "concentration_cv": variation,
        "concentration_hi": herfindahl,
        "stability_index": index,
        "same_grade": share_within(pool.moves, 0),
        "within_one": share_within(pool.moves, 1),
        "within_two": share_within(pool.moves, 2),
        "reason": "; ".join(why for why, holds in missing.items() if holds) or None,
    }


def _spread(pool: Pool, grades: Sequence[str]) -> Iterator[Row]:
    for at, grade in enumerate(grades):
        row: Row = {"cohort": pool.cohort, "grade": grade}
        for date, held in (("start", pool.obligors), ("end", pool.at_end)):
            row[f"{date}_obligors"] = int(held[at])
            row[f"{date}_share"] = float(held[at] / held.sum()) if held.any() else None
        yield row


def _moves(pool: Pool, grades: Sequence[str]) -> Iterator[Row]:
    z = np.pad(migration_z(pool.moves), ((0, 0), (0, 2)), constant_values=np.nan)
    ends, held = [*grades, EXIT], pool.obligors
    # Those who left are no worse than any grade, so the default column is the default rate.
    or_worse = pool.moves[:, -2::-1].cumsum(axis=1)[:, ::-1]
    for (start, end), count in np.ndenumerate(pool.moves):
        tested = not np.isnan(z[start, end])
        yield {
            "cohort": pool.cohort,
            "from_grade": grades[start],
            "to_grade": ends[end],
            "obligors": int(count),
            "share_of_pool": float(count / held.sum()) if held[start] else None,
            "z": float(z[start, end]) if tested else None,
            "p_value": float(ndtr(z[start, end])) if tested else None,
            "share_of_grade": float(count / held[start]) if held[start] else None,
            "or_worse": (
                float(or_worse[start, end] / held[start])
                if held[start] and end < len(grades)
                else None
            ),
        }


def _staying(pool: Pool, grades: Sequence[str]) -> Iterator[Row]:
    for at in np.flatnonzero(pool.obligors).tolist():
        *ends, defaults, exits = pool.moves[at].tolist()
        held = sum(ends) + defaults + exits
        counts = {
            "same_grade": ends[at],
            "within_one": sum(ends[max(at - 1, 0) : at + 2]),
            "within_two": sum(ends[max(at - 2, 0) : at + 3]),
            "upgraded": sum(ends[:at]),
            "downgraded": sum(ends[at + 1 :]),
            "defaulted": defaults,
            "exited": exits,
        }
        row = {"cohort": pool.cohort, "grade": grades[at], "obligors": int(held)}
        yield row | {name: count / held for name, count in counts.items()}


def _named(pool: Pool) -> Row:
    return {"cohort": pool.cohort, "level": pool.level, "key": pool.key}
