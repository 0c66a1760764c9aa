"""The wording that table `quality` holds."""

from ...schemas.text import Term


class Meaning(Term):
    """What a rule counts. Each member but the last is named after its rule."""

    REPEATED_ROWS = (
        "Rows delivered more than once, which count once",
        "Linhas entregues mais de uma vez, que contam uma só",
    )
    GAPS = (
        "Operations back after missing from a loaded month, which the curves bridge with their "
        "last state",
        "Operações que regressam depois de faltarem num mês carregado, que as curvas preenchem "
        "com o último estado",
    )
    BLANK_RATINGS = (
        "Operations without a rating, which the rating analyses leave out",
        "Operações sem notação, que ficam fora das análises de notações",
    )
    CURES = (
        "Operations that left default and stayed on the book",
        "Operações que saíram do incumprimento e ficaram na carteira",
    )
    JUMPS = (
        "Operations whose arrears grew by more than the days that passed",
        "Operações cujo atraso cresceu mais do que os dias decorridos",
    )
    NEGATIVE_EXPOSURES = (
        "Operations with a balance below zero",
        "Operações com saldo abaixo de zero",
    )
    BLANK_MATURITIES = (
        "Operations in the last month without a maturity, which get the default life",
        "Operações do último mês sem maturidade, que recebem o prazo por omissão",
    )
    PAST_MATURITIES = (
        "Operations in the last month at or past maturity, which get the default life",
        "Operações do último mês na maturidade ou depois dela, que recebem o prazo por omissão",
    )
    MISSING_MONTH = (
        "A month between loaded ones that was never loaded",
        "Um mês entre meses carregados que nunca foi carregado",
    )
    OUTLIERS = (
        "Totals, figures or their changes outside the fences of the earlier months",
        "Totais, valores ou variações fora das barreiras dos meses anteriores",
    )
    # What a jump is where there are no days past due to compare.
    SKIPPED_WATCH = (
        "Operations that went from performing to default without a month on watch",
        "Operações que passaram de regulares a incumprimento sem um mês com indícios",
    )
