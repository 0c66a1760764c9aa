"""Fitting a scorecard from end to end: screen, split, bin, select, validate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ...schemas.settings import ScorecardSettings, parse_settings
from ..measures import Array
from . import tables, validation
from .columns import Applications, Mask, column_of, find, require, series_of
from .design import build_design
from .likelihood import LOGIT_PER_PROBIT, Runaway
from .model import Scorecard
from .points import equation_of, scorecard_of
from .regression import Regression, fit_full, regress
from .report import findings
from .sampling import draw_samples
from .scoring import score
from .screening import screen
from .selection import select
from .terms import Omission, Reason

FEWEST_OF_A_KIND = 5


@dataclass(frozen=True)
class ScorecardFit:
    """A fitted scorecard, with its tables and what a reader should be told.

    Attributes:
        model: The scorecard, for `apply_scorecard` and `to_json`.
        tables: The `scorecard_*` tables, by their published names.
        samples: Each application's side, in the order given: `train`, `test` or null for neither.
        findings: Pairs of a level (`action`, `inconclusive`, `warning`, `passed` or `info`) and
            its words in English and Portuguese.
    """

    model: Scorecard
    tables: Mapping[str, pl.DataFrame]
    samples: pl.Series
    findings: tuple[findings.Finding, ...]


def fit_scorecard(
    applications: Applications, bad: ArrayLike, *, seed: int = 0, **settings: Any
) -> ScorecardFit:
    """Split the applications, bin and select their columns, fit a logit, and validate it.

    The logit is fitted by maximum likelihood on weights of evidence, categories or plain numbers,
    with a log-F(2, 2) penalty on terms that a few loans would decide. The method is set out in
    docs/methods/scorecard.md.

    Args:
        applications: A Polars frame, or series by name, of what was known at application.
        bad: True or 1 for each bad loan, false or 0 for each good one. At least 5 of each.
        seed: Draws the hold-out.
        **settings: The settings of `[scorecard]`, such as `as_is=["age"]` or `selection="aic"`.
            A `time_column` holds dates, or text that starts with YYYY-MM.

    Returns:
        The model, its tables, each row's sample and the findings.

    Raises:
        InputError: The outcomes or a setting cannot be used, or no column can be a feature.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.scorecard import fit_scorecard
        >>> past = pl.DataFrame({"housing": ["own"] * 200 + ["rent"] * 100})
        >>> bad = [True] * 10 + [False] * 190 + [True] * 50 + [False] * 50
        >>> fitted = fit_scorecard(past, bad, test_share=0)
        >>> fitted.tables["scorecard_bins"].select("bin", "rows", "bads").rows()
        [('own', 200, 10), ('rent', 100, 50)]
        >>> fitted.tables["scorecard_coefficients"]["estimate"][:2].round(3).to_list()
        [-1.385, -0.998]
    """
    chosen = parse_settings({"scorecard": settings}).scorecard
    columns = series_of(applications)
    months = None
    if chosen.time_column:
        dates = columns[require(chosen.time_column, columns, "named as time_column")]
        parsed = dates.cast(pl.String).str.head(7).str.to_date("%Y-%m", strict=False)
        months = (parsed.dt.year() * 12 + parsed.dt.month() - 1).cast(pl.Float64).to_numpy()
    return fit_columns(columns, bad, chosen, seed=seed, months=months)


def fit_columns(
    columns: Mapping[str, pl.Series],
    outcomes: ArrayLike,
    settings: ScorecardSettings,
    *,
    seed: int,
    months: Array | None = None,
    obligors: pl.Series | None = None,
    barred: Mapping[str, Reason] | None = None,
) -> ScorecardFit:
    """`months` and `obligors` serve the split. `barred` columns are no features, for a reason."""
    bad, barred = _outcomes(outcomes, columns), dict(barred or {})
    if settings.time_column:
        barred[require(settings.time_column, columns, "named as time_column")] = Reason.TIME
    owners = [] if obligors is None else [obligors]
    if header := obligor_header(settings, list(columns)):
        barred[header] = Reason.IDENTIFIER
        owners.append(columns[header])
    screening = screen(columns, settings, barred)
    _require_features(screening.kinds, screening.left_out)
    candidates = {name: column_of(columns[name]) for name in screening.kinds}
    others = {name: columns[name] for name in screening.descriptive if name not in candidates}
    split, remarks = draw_samples(candidates, others, bad, owners, months, settings, seed)
    if len(np.unique(learnt := bad[split.train])) < 2:
        raise InputError(
            "The training sample lacks good loans or bad ones. Give more applications, "
            "a smaller test_share, or a random split."
        )

    design, unusable, adjusted = build_design(candidates, split.train, learnt, screening, settings)
    left_out = screening.left_out | unusable
    _require_features(design.features, left_out)
    design, full, together = fit_full(design, guarded=settings.estimation == "guarded")
    null = regress(design, ())
    logit, steps = select(
        design, full, null, method=settings.selection, significance=settings.significance
    )
    fits: dict[str, Regression] = {"logit": logit}
    try:
        start = logit.estimates / LOGIT_PER_PROBIT
        fits["probit"] = regress(design, logit.names, link="probit", start=start)
    except Runaway:
        adjusted.append(findings.NO_PROBIT)

    equations = {link: equation_of(design, fit) for link, fit in fits.items()}
    samples = {"train": split.train} | ({"test": split.test} if len(split.test) else {})
    scored = {
        (link, sample): score(equation.estimates[0], equation.features, candidates, rows)
        for link, equation in equations.items()
        for sample, rows in samples.items()
    }
    keys = [*screening.identifiers, *(n for n in barred if barred[n] == Reason.IDENTIFIER)]
    model = scorecard_of(
        equations["logit"],
        scored["logit", "train"].predictor,
        float(learnt.mean()),
        settings,
        list(dict.fromkeys(keys)),
    )
    made = {
        "scorecard_coefficients": tables.coefficients(equations),
        "scorecard_features": tables.features(design, logit, left_out),
        "scorecard_bins": tables.bins(design),
        "scorecard_steps": tables.steps(design, steps),
        "scorecard_models": tables.models(design, null, full, fits),
        "scorecard_points": tables.points(model),
        **validation.validate(
            model, scored, {sample: bad[rows] for sample, rows in samples.items()}, settings
        ),
    }
    separating = [name for name in design.features if name in design.separating]
    if not separating and set(together) <= set(logit.names):
        separating = together
    groups = split.test if split.test_groups is None else split.test_groups
    borrowers = min(len(np.unique(groups[bad[split.test] == kind])) for kind in (True, False))
    suspect = not set(separating).isdisjoint(logit.names)
    said: list[findings.Finding] = [
        *findings.of_validation(made, model, scored.get(("logit", "test")), borrowers, suspect),
        *findings.of_fit(design, logit.names, separating),
        *findings.of_features(made, left_out),
        *(("warning", remark) for remark in adjusted),
        *(("info", remark) for remark in remarks),
    ]
    sides = np.zeros(len(bad), dtype=int)
    sides[split.train], sides[split.test] = 1, 2
    return ScorecardFit(model, made, pl.Series("sample", [None, "train", "test"])[sides], (*said,))


def obligor_header(settings: ScorecardSettings, headers: list[str]) -> str | None:
    if settings.obligor_column:
        return require(settings.obligor_column, headers, "named as obligor_column")
    return find("obligor_id", headers)


def _outcomes(outcomes: ArrayLike, columns: Mapping[str, pl.Series]) -> Mask:
    given = np.asarray(outcomes)
    bad = given == 1
    if any(given.shape != (len(series),) for series in columns.values()):
        raise InputError("Give one outcome for each application.")
    if not (bad | (given == 0)).all():
        raise InputError("Each outcome must be true (bad) or false (good). Drop the unknown ones.")
    if min(bad.sum(), (~bad).sum()) < FEWEST_OF_A_KIND:
        raise InputError(
            f"There are {bad.sum():,} bad loans and {(~bad).sum():,} good ones. A scorecard needs "
            f"at least {FEWEST_OF_A_KIND} of each, and a useful one hundreds."
        )
    return bad


def _require_features(usable: Mapping[str, Any], left_out: Mapping[str, Omission]) -> None:
    if not usable:
        reasons = "".join(f"\n  {name}: {why.text}" for name, why in left_out.items())
        raise InputError(
            "No column can be a feature. Add columns that were known at application and that "
            f"vary between applicants.{reasons}"
        )
