"""The part of migration's section that says how far its matrices can be trusted."""

import polars as pl

from ...schemas.text import Text
from ..ratings.wording import GRADE, REMARK, remark
from ..report.blocks import Axis, Badge, Block, Chart, Grid, Paragraph, Series
from ..runtime.handover import Tables
from .convergence import MAX_R_HAT, MIN_EFFECTIVE_DRAWS
from .tables import QUANTITIES

METHODS = {
    "cohort": Text("Cohort", "Coortes"),
    "duration": Text("Duration", "Duração"),
    "em": Text("EM", "EM"),
    "bayes": Text("Bayes", "Bayes"),
    "monotone": Text("Monotone", "Monótono"),
}
_METHOD = Text("Method", "Método")
_EFFECTIVE = Text("Effective draws", "Extrações efetivas")
_BAND = Text(
    "The estimate comes from draws {band_first} to {band_last} of chain {band_chain}.",
    "A estimativa vem das extrações {band_first} a {band_last} da cadeia {band_chain}.",
)


def behaviour_grid(shares: pl.DataFrame) -> Grid:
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


def embedding_grid(checks: pl.DataFrame) -> Grid:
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
        [[METHODS[method], *rest, remark(why)] for _, method, *rest, why in checks.iter_rows()],
    )


def sampler_blocks(tables: Tables) -> list[Block]:
    run = tables["migration_sampler"].row(0, named=True)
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
    summary = Grid(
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
    charts = [_trace(tables["migration_trace"]), _effective(tables["migration_convergence"])]
    return [*charts, summary, *([Paragraph(_BAND.format(**run))] if run["band_chain"] else [])]


def _trace(trace: pl.DataFrame) -> Chart:
    title = Text(
        "Sampler draws of the PD of {grade}", "Extrações do amostrador para a PD de {grade}"
    )
    chain = Text("Chain {number}", "Cadeia {number}")
    return Chart(
        title.format(grade=trace["grade"][0]),
        Axis(Text("Draw after burn-in", "Extração após o aquecimento"), "count"),
        Axis(Text("One-year PD", "PD a um ano"), "share"),
        [
            Series(chain.format(number=own["chain"][0]), "line", list(own["draw"]), list(own["pd"]))
            for own in trace.partition_by("chain")
        ],
    )


def _effective(checks: pl.DataFrame) -> Chart:
    grades = checks["grade"].unique(maintain_order=True).to_list()
    labels = (Text("PD", "PD"), Text("Chance of staying", "Probabilidade de permanecer"))
    return Chart(
        Text("Effective draws by grade", "Extrações efetivas por classe"),
        Axis(GRADE, categories=grades),
        Axis(_EFFECTIVE, "count", from_zero=True),
        [
            Series(
                label,
                "bars",
                range(len(grades)),
                list(checks.filter(quantity=name)["effective_draws"]),
            )
            for label, name in zip(labels, QUANTITIES, strict=True)
        ],
    )
