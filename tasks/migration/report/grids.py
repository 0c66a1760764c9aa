"""The tables of migration's section."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ....schemas.text import Text
from ...ratings.report.labels import GRADE, REMARK, remark
from ...report.blocks import Badge, Format, Grid, Words
from ..convergence import MAX_R_HAT, MIN_EFFECTIVE_DRAWS
from ..terms import Obstacle, Reason
from .labels import METHODS, SIDE_BY_SIDE

_METHOD = Text("Method", "Método")


def pds(first_year: pl.DataFrame, words: dict[str, Words]) -> Grid:
    methods = first_year["method"].unique(maintain_order=True)
    remarks = bool(first_year["reason"].count())
    last: list[tuple[Words, Format]] = [(REMARK, "text")] if remarks else []
    rows = []
    for own in first_year.partition_by("grade"):
        reasons = dict.fromkeys(p for why in own["reason"].drop_nulls() for p in why.split("; "))
        said = [remark("; ".join(reasons), Reason)] * remarks
        rows.append([words[own["grade"][0]], *own["cumulative_pd"], *said])
    return Grid(
        SIDE_BY_SIDE,
        [(GRADE, "text"), *((METHODS[method], "share") for method in methods), *last],
        rows,
    )


def behaviour(shares: pl.DataFrame) -> Grid:
    return Grid(
        Text(
            "Well behaved: share of comparisons that hold",
            "Bom comportamento: proporção de comparações que se verificam",
        ),
        [
            (_METHOD, "text"),
            (Text("Months", "Meses"), "plain"),
            (Text("PD rises down the scale", "A PD sobe ao descer a escala"), "share"),
            (Text("Rows fall from the diagonal", "As linhas decrescem desde a diagonal"), "share"),
            (Text("Worse grades end worse", "Piores classes acabam pior"), "share"),
        ],
        [[METHODS[method], *rest] for _, method, *rest in shares.iter_rows()],
    )


def embedding(checks: pl.DataFrame) -> Grid:
    return Grid(
        Text("Has the one-year matrix a generator?", "A matriz anual tem gerador?"),
        [
            (_METHOD, "text"),
            (Text("Determinant", "Determinante"), "number"),
            (Text("Product of diagonal", "Produto da diagonal"), "number"),
            (Text("Negative rates", "Taxas negativas"), "count"),
            (Text("Exact", "Exato"), "text"),
            (Text("Distance after repair", "Distância após correção"), "p"),
            (REMARK, "text"),
        ],
        [
            [METHODS[method], *rest, remark(why, Obstacle)]
            for _, method, *rest, why in checks.iter_rows()
        ],
    )


def sampler(run: Mapping[str, Any]) -> Grid:
    verdict = Badge(Text("converged", "convergiu"), "good")
    if not run["converged"]:
        verdict = Badge(Text("not converged", "não convergiu"), "bad")
    title = Text(
        "The sampler: R-hat must be at most {most:.2f}, with at least {least} effective draws",
        "O amostrador: R-hat deve ser no máximo {most:.2f}, com pelo menos {least} extrações "
        "efetivas",
    )
    figures = (
        "chains",
        "draws",
        "observed_years",
        "prior_years",
        "max_r_hat",
        "min_effective_draws",
    )
    return Grid(
        title.format(most=MAX_R_HAT, least=MIN_EFFECTIVE_DRAWS),
        [
            (Text("Chains", "Cadeias"), "count"),
            (Text("Draws", "Extrações"), "count"),
            (Text("Obligor-years", "Anos-devedor"), "count"),
            (Text("Prior, years a grade", "A priori, anos por classe"), "number"),
            (Text("Largest R-hat", "Maior R-hat"), "number"),
            (Text("Fewest effective", "Mínimo de efetivas"), "count"),
            (Text("Verdict", "Veredicto"), "text"),
        ],
        [[*(run[name] for name in figures), verdict]],
    )
