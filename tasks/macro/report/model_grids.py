"""The report's account of the macro model: its terms, how they were chosen, and its tests."""

from ....schemas.text import Text
from ...report.blocks import Badge, Block, Cell, Fold, Format, Grid, Heading, Paragraph
from ...report.sources import cited, citing
from ...runtime.handover import Tables
from ..terms import Caveat, Decision, Diagnostic, Forecaster, Screened

# These hyphens do not break, or a narrow column would split the heading.
_P_VALUE, _PERIODS = Text("p\u2011value", "Valor\u2011p"), Text("Periods", "Períodos")
_VARIABLE, _STEP = Text("Variable", "Variável"), Text("Step", "Passo")
_MOST_CORRELATED = 10
_NOTATION = Text(
    "x(-1) is x one period earlier, and d(x) its change since then. The p-values take no account "
    "of the selection that came before them.",
    "x(-1) é x no período anterior, e d(x) a sua variação desde então. Os valores-p não têm em "
    "conta a seleção que os precedeu.",
)


def model_blocks(tables: Tables, alpha: float) -> list[Block]:
    tests = tables["macro_tests"]
    final = tests.filter(step=tests["step"][-1])
    every = Grid(
        Text("Specification tests at each step", "Testes de especificação em cada passo"),
        [(_STEP, "plain"), *_TEST_COLUMNS],
        [[step, *_test_row(alpha, *test)] for step, *test in tests.rows()],
    )
    blocks = [
        Heading(Text("The macro model", "O modelo macro")),
        _equation(tables),
        Paragraph(_NOTATION),
        _effects(tables),
        _screening(tables),
        *_correlations(tables),
        _trail(tables),
        Grid(
            Text(
                "Specification tests of the final model", "Testes de especificação do modelo final"
            ),
            _TEST_COLUMNS,
            [_test_row(alpha, *test) for _, *test in final.rows()],
        ),
        Fold(Text("Tests of every model fitted", "Testes de todos os modelos estimados"), [every]),
        _errors(tables),
    ]
    return citing("macro_tests", *blocks)


@cited
def _equation(tables: Tables) -> Grid:
    rows = tables["macro_model"].select("term", "estimate", "std_error", "p_value").rows()
    return Grid(
        Text("The equation for Z", "A equação de Z"),
        [
            (Text("Term", "Termo"), "text"),
            (Text("Estimate", "Estimativa"), "number"),
            (Text("Standard error", "Erro-padrão"), "number"),
            (_P_VALUE, "p"),
        ],
        [[Text("constant", "constante"), *rows[0][1:]], *rows[1:]],
    )


@cited
def _effects(tables: Tables) -> Grid:
    signs = {
        True: Badge(Text("as expected", "como esperado"), "good"),
        False: Badge(Text("against expectation", "contrário ao esperado"), "bad"),
        None: None,
    }
    return Grid(
        Text("Long-run effects on Z", "Efeitos de longo prazo em Z"),
        [
            (_VARIABLE, "text"),
            (Text("Of one unit", "De uma unidade"), "number"),
            (Text("Of one standard deviation", "De um desvio-padrão"), "number"),
            (Text("Sign", "Sinal"), "text"),
        ],
        [
            [name, effect, effect and effect * deviation, signs[agrees]]
            for name, effect, deviation, _, agrees in tables["macro_effects"].rows()
        ],
    )


@cited
def _screening(tables: Tables) -> Grid:
    rows = tables["macro_screening"].rows()
    return Grid(
        Text("Screening of the variables", "Triagem das variáveis"),
        [
            (_VARIABLE, "text"),
            (_PERIODS, "count"),
            (Text("Correlation with Z", "Correlação com Z"), "number"),
            (Text("Kept", "Retida"), "text"),
            (Text("Reason", "Motivo"), "text"),
            (Text("Dickey-Fuller", "Dickey-Fuller"), "number"),
            (Text("p-value of a unit root", "Valor-p de raiz unitária"), "p"),
        ],
        [
            [name, *found, None if name == "z" else kept, Screened(reason).text, statistic, p_value]
            for name, *found, kept, reason, statistic, _, p_value in rows
        ],
    )


@cited
def _correlations(tables: Tables) -> list[Grid]:
    """Of the variables that are nearest to Z, and of the terms. The table has every pair."""
    titles = {
        "variables": Text("Correlations of the variables", "Correlações das variáveis"),
        "terms": Text("Correlations of the equation's terms", "Correlações dos termos da equação"),
    }
    shown = {
        "variables": tables["macro_screening"]["variable"][1 : _MOST_CORRELATED + 1].to_list(),
        "terms": tables["macro_model"]["term"][1:].to_list(),
    }
    pairs = tables["macro_correlations"].rows() if "macro_correlations" in tables else []
    found = {(among, frozenset(pair)): value for among, *pair, _, value in pairs}
    return [
        Grid(
            titles[among],
            [(_VARIABLE, "text"), *((name, "number") for name in names[:-1])],
            [
                [name, *(found.get((among, frozenset([name, x]))) for x in names[:at])]
                + [None] * (len(names) - 1 - at)
                for at, name in enumerate(names)
                if at
            ],
        )
        for among, names in shown.items()
        if pairs and len(names) > 1
    ]


@cited
def _trail(tables: Tables) -> Grid:
    trail = tables["macro_selection"]
    return Grid(
        Text("From general to specific", "Do geral para o particular"),
        [
            (_STEP, "plain"),
            (Text("Decision", "Decisão"), "text"),
            (Text("On the terms", "Sobre os termos"), "text"),
            (_P_VALUE, "p"),
            (Text("Terms left", "Termos restantes"), "text"),
            (_PERIODS, "count"),
            ("R²", "share"),
            ("AIC", "number"),
            ("BIC", "number"),
        ],
        [[step, Decision(action).text, *rest] for step, action, *rest in trail.rows()],
    )


def _test_row(alpha: float, *test: Cell) -> list[Cell]:
    name, order, statistic, p_value, reason = test
    reading: Cell = Caveat(reason).text if isinstance(reason, str) else None
    if isinstance(p_value, float):
        # The overall F should reject; the others should not.
        sound = (p_value <= alpha) == (name == Diagnostic.OVERALL_F)
        words = Text("passes", "passa") if sound else Text("fails", "falha")
        reading = Badge(words, "good" if sound else "warning")
    return [Diagnostic(str(name)).text, order, statistic, p_value, reading]


@cited
def _errors(tables: Tables) -> Grid:
    return Grid(
        Text(
            "Error one period ahead, with coefficients fitted to earlier periods only",
            "Erro a um período, com coeficientes estimados só nos períodos anteriores",
        ),
        [
            (Text("Forecast", "Previsão"), "text"),
            (_PERIODS, "count"),
            (Text("Root mean square error", "Raiz do erro quadrático médio"), "number"),
            (Text("Mean absolute error", "Erro absoluto médio"), "number"),
            (Text("p-value of the model's gain", "Valor-p do ganho do modelo"), "p"),
        ],
        [[Forecaster(name).text, *rest] for name, *rest in tables["macro_errors"].rows()],
    )


_TEST_COLUMNS: list[tuple[Text, Format]] = [
    (Text("Test", "Teste"), "text"),
    (Text("Order", "Ordem"), "plain"),
    (Text("Statistic", "Estatística"), "number"),
    (_P_VALUE, "p"),
    (Text("Reading", "Leitura"), "text"),
]
