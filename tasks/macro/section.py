"""The report's section on the credit cycle, the macro model and the scenarios."""

from ...schemas.settings import Settings
from ...schemas.text import Text
from ..ratings.counts import WHAT_COUNTS
from ..report.accounts import default_account
from ..report.blocks import Axis, Block, Chart, Figure, Fold, HeatMap, Section, Series
from ..runtime.handover import Tables
from .model_section import model_blocks
from .scenario_section import month_numbers, scenario_blocks, scenario_lines

_METHOD = Text(
    "Each period's rating migrations are read as the pooled matrix shifted by one factor, Z, "
    "which is positive in good times (Belkin and Suchower); rho says how far Z moves it. By "
    "default, a period with few obligors has its Z drawn towards zero, and weighs less. Z is "
    "regressed on its own lag and on lags of the macro variables that correlate with it, and "
    "terms are dropped from general to specific. Each scenario's macro path gives a path of Z, "
    "and the matrices of that path, multiplied together, give each grade's lifetime PDs.",
    "As migrações de cada período são lidas como a matriz agregada deslocada por um fator, Z, "
    "positivo nos bons momentos (Belkin e Suchower); rho mede quanto Z a desloca. Por omissão, "
    "um período com poucos devedores tem o seu Z aproximado de zero, e pesa menos. Z é explicado "
    "pelo seu desfasamento e pelos das variáveis macro com que se correlaciona, e os termos são "
    "retirados do geral para o particular. A trajetória macro de cada cenário dá uma trajetória "
    "de Z, e o produto das suas matrizes dá as PD de cada classe de risco ao longo da vida.",
)
_WINDOW = Text("{what}, up to {last}", "{what}, até {last}")


def section(tables: Tables, settings: Settings) -> Section:
    if "z_factor" not in tables:
        return Section(_METHOD, [])
    factor = tables["z_factor"]
    blocks: list[Block] = [_z_chart(tables), _pooled_matrix(tables)]
    # A run published by release 1.0.0 has no account.
    if "z_defaults" in tables:
        window = _WINDOW.format(what=WHAT_COUNTS, last=factor["period"][-1])
        blocks.append(default_account(tables["z_defaults"], window))
    figures = [
        Figure(Text("Latest Z", "Último Z"), factor["z"][-1], "number"),
        Figure(Text("Asset correlation", "Correlação de ativos"), factor["rho"][0], "share"),
    ]
    if "macro_model" in tables:
        blocks += model_blocks(tables, settings.macro.alpha)
        explained = tables["macro_selection"]["r_squared"][-1]
        figures.append(
            Figure(Text("R² of the macro model", "R² do modelo macro"), explained, "share")
        )
    if "scenarios" in tables:
        blocks += scenario_blocks(tables)
    return Section(_METHOD, blocks, figures)


def _z_chart(tables: Tables) -> Chart:
    factor = tables["z_factor"]
    z, margin = factor["z"], 1.96 * factor["std_error"]
    observed = Text("Z, with its 95% interval", "Z, com o intervalo a 95%")
    low, high = (z - margin).to_list(), (z + margin).to_list()
    series = [Series(observed, "points", month_numbers(factor), z.to_list(), low, high)]
    if "macro_fit" in tables:
        fit = tables["macro_fit"]
        fitted = Text("Macro model", "Modelo macro")
        series.append(Series(fitted, "line", month_numbers(fit), fit["fitted"].to_list()))
    if "scenario_paths" in tables:
        # Scenarios come first, so that each has the same colour in every chart.
        series[:0] = scenario_lines(tables, "z", factor.rename({"z": "value"}))
    return Chart(
        Text("The credit cycle", "O ciclo de crédito"),
        Axis(Text("Last month of the period", "Último mês do período"), "month"),
        Axis(Text("Z (standard deviations)", "Z (desvios-padrão)")),
        series,
        wide=True,
    )


def _pooled_matrix(tables: Tables) -> Fold:
    rows = tables["cycle_matrix"].partition_by("from_grade")
    title = Text("Pooled matrix of {months} months", "Matriz agregada de {months} meses")
    matrix = HeatMap(
        title.format(months=tables["cycle_window"]["period_months"][0]),
        Text("From grade", "Classe inicial"),
        Text("To grade", "Classe final"),
        [row["from_grade"][0] for row in rows],
        rows[0]["to_grade"].to_list(),
        [row["probability"].to_list() for row in rows],
    )
    return Fold(Text("The through-the-cycle matrix", "A matriz média do ciclo"), [matrix])
