"""The rules of table `quality`, and the monthly totals that are held against fences."""

from ...schemas.text import Text, term

# For each rule: its short name, and what it means.
RULES = {
    "repeated_rows": (
        Text("Repeated rows", "Linhas repetidas"),
        term(
            "Rows delivered more than once, which count once",
            "Linhas entregues mais de uma vez, que contam uma só",
        ),
    ),
    "gaps": (
        Text("Gaps", "Falhas"),
        term(
            "Operations back after missing from a loaded month, which the curves bridge with "
            "their last state",
            "Operações que regressam depois de faltarem num mês carregado, que as curvas "
            "preenchem com o último estado",
        ),
    ),
    "blank_ratings": (
        Text("Blank ratings", "Notações em branco"),
        term(
            "Operations without a rating, which the rating analyses leave out",
            "Operações sem notação, que ficam fora das análises de notações",
        ),
    ),
    "cures": (
        Text("Cures", "Curas"),
        term(
            "Operations that left default and stayed on the book",
            "Operações que saíram do incumprimento e ficaram na carteira",
        ),
    ),
    "jumps": (
        Text("Jumps", "Saltos"),
        term(
            "Operations whose arrears grew by more than the days that passed",
            "Operações cujo atraso cresceu mais do que os dias decorridos",
        ),
    ),
    "negative_exposures": (
        Text("Negative exposures", "Exposições negativas"),
        term("Operations with a balance below zero", "Operações com saldo abaixo de zero"),
    ),
    "blank_maturities": (
        Text("Blank maturities", "Maturidades em branco"),
        term(
            "Operations in the last month without a maturity, which get the default life",
            "Operações do último mês sem maturidade, que recebem o prazo por omissão",
        ),
    ),
    "past_maturities": (
        Text("Past maturities", "Maturidades ultrapassadas"),
        term(
            "Operations in the last month at or past maturity, which get the default life",
            "Operações do último mês na maturidade ou depois dela, que recebem o prazo por omissão",
        ),
    ),
    "missing_month": (
        Text("Missing months", "Meses em falta"),
        term(
            "A month between loaded ones that was never loaded",
            "Um mês entre meses carregados que nunca foi carregado",
        ),
    ),
    "outliers": (
        Text("Outliers", "Valores atípicos"),
        term(
            "Totals, figures or their changes outside the fences of the earlier months",
            "Totais, valores ou variações fora das barreiras dos meses anteriores",
        ),
    ),
}

# What a jump is where there are no days past due to compare.
SKIPPED_WATCH = term(
    "Operations that went from performing to default without a month on watch",
    "Operações que passaram de regulares a incumprimento sem um mês com indícios",
)

TOTALS = {
    "operations": Text("Operations", "Operações"),
    "exposure": Text("Exposure", "Exposição"),
    "performing_share": Text("Share performing", "Peso do crédito regular"),
    "watch_share": Text("Share on watch", "Peso do crédito com indícios"),
    "default_share": Text("Share in default", "Peso do crédito em incumprimento"),
    "entries": Text("Entries", "Entradas"),
    "exits": Text("Exits", "Saídas"),
}
_CHANGE = Text("{series}, change", "{series}, variação")


def series_name(source: str, series: str, measure: str) -> Text:
    name = TOTALS[series] if source == "book" else Text(series, series)
    return name if measure == "level" else _CHANGE.format(series=name)
