"""The report's section on the credit cycle, the macro model and the scenarios."""

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...ratings.report.labels import WHAT_COUNTS
from ...ratings.terms import DefaultFate
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Basis, ClassFate, Count
from .charts import z_chart
from .labels import rows_of
from .matrix_grids import past_matrices
from .model_grids import model_blocks
from .scenario_grids import scenario_blocks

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
_METHOD_OF_ARREARS = Text(
    "With no rating scale, the factor Z is read from arrears: it is low when more operations fall "
    "further behind than is usual for their segment, class, age and past cures. A "
    "period with few moves has its Z drawn towards zero, and weighs less. Z is regressed on its "
    "own lag and on lags of the macro variables that correlate with it, and terms are dropped "
    "from general to specific. Each scenario's macro path gives a path of Z, which the PD model "
    "follows. The curves by class only illustrate the scenarios; no provision uses them.",
    "Sem escala de notações, o fator Z é lido nos atrasos: é baixo quando agravam o atraso mais "
    "operações do que é habitual no seu segmento, classe, antiguidade e regularizações "
    "anteriores. Um período com poucas transições tem o seu Z aproximado de zero, e "
    "pesa menos. Z é explicado pelo seu desfasamento e pelos das variáveis macro com que se "
    "correlaciona, e os termos são retirados do geral para o particular. A trajetória macro de "
    "cada cenário dá uma trajetória de Z, que o modelo de PD segue. As curvas por classe apenas "
    "ilustram os cenários; nenhuma imparidade as usa.",
)
_OF_OPERATIONS = Text(
    "One default for each operation and month, after the first month read, in which it is in "
    "default and was not when last seen",
    "Um incumprimento por cada operação e mês, após o primeiro mês lido, em que está em "
    "incumprimento e não estava quando foi vista pela última vez",
)
_WINDOW = Text("{what}, up to {last}", "{what}, até {last}")


def section(tables: Tables, settings: Settings) -> Section:
    if "z_factor" not in tables:
        return Section(_METHOD, [])
    factor, rated = tables["z_factor"], rows_of(tables).basis == Basis.RATINGS
    blocks: list[Block] = [z_chart(tables), *past_matrices(tables)]
    # A run published by release 1.0.0 has no account.
    if "z_defaults" in tables:
        window = _WINDOW.format(
            what=WHAT_COUNTS if rated else _OF_OPERATIONS, last=factor["period"][-1]
        )
        account = default_account(tables["z_defaults"], window, Count, DefaultFate, ClassFate)
        blocks += citing("z_defaults", account)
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
    return Section(_METHOD if rated else _METHOD_OF_ARREARS, blocks, figures)
