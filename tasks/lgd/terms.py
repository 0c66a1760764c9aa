"""The wording that the tables of LGD and CCF store. The SQL gives fates and oddities by name."""

from ...schemas.text import Term


class Measure(Term):
    LGD = "LGD", "LGD"
    CCF = "CCF", "CCF"


class Fate(Term):
    """What became of a default."""

    CURED = "cured", "curado"
    CLOSED = "closed: paid or written off", "encerrado: pago ou abatido"
    OPEN = "still open when last followed", "em aberto na última observação"
    VANISHED = "left with no cash or write-off", "saiu sem cobrança nem abate"
    DRAWINGS = "had an undrawn amount a year before", "tinha limite por utilizar um ano antes"
    STOCK = "already in default in the first month", "já em incumprimento no primeiro mês"
    ON_ARRIVAL = "in default when first seen", "em incumprimento na primeira observação"
    AFTER_A_GAP = "began during a long gap", "começou durante uma lacuna longa"
    NO_BALANCE = "its balance is blank or not positive", "o saldo está em branco ou não é positivo"
    NOT_FOLLOWED = "no next delivery to follow it to", "sem entrega seguinte em que o acompanhar"
    TOO_YOUNG = "not seen a year before", "não observado um ano antes"
    IN_DEFAULT_THEN = "in default a year before", "em incumprimento um ano antes"
    NO_LIMIT = "no limit a year before", "sem limite um ano antes"
    OVER_LIMIT = "limit below the balance a year before", "limite inferior ao saldo um ano antes"
    FULLY_DRAWN = "fully drawn a year before", "totalmente utilizado um ano antes"
    CONVERTED = "changed currency", "mudou de moeda"


USED = (Fate.CURED, Fate.CLOSED, Fate.OPEN, Fate.VANISHED, Fate.DRAWINGS)


class Oddity(Term):
    """An awkward case, and its treatment."""

    COSTS = "negative recovery: taken as a cost", "recuperação negativa: tomada como custo"
    GAP = (
        "a missing row or balance: that month is left out",
        "linha ou saldo em falta: esse mês é excluído",
    )
    UNSEEN = (
        "a delivery that is missing or has no recoveries: that month is left out",
        "entrega em falta ou sem recuperações: esse mês é excluído",
    )
    CONVERTED = (
        "changed currency: followed until then",
        "mudou de moeda: acompanhado até esse momento",
    )
    PARTIAL = (
        "partial write-off: lost, and the rest is followed",
        "abate parcial: é perda, e o resto é acompanhado",
    )
    GREW = (
        "balance grew in default: only cash and cures count as value",
        "o saldo cresceu em incumprimento: só cobranças e curas contam como valor",
    )
    SLOW = (
        "paid after the longest workout: not counted",
        "pagou após o prazo máximo de recuperação: não conta",
    )
    RELAPSED = (
        "cured and defaulted again: lowers the worth of a cure",
        "curou e reincidiu: reduz o valor de uma cura",
    )
    PAID_LATE = "paid after closing: counted", "pagou após o encerramento: conta"
    HUGE = (
        "huge for its segment: its weight is capped",
        "enorme para o seu segmento: o peso é limitado",
    )
    MIXED = (
        "several currencies: shares within each, weighted by its defaults",
        "várias moedas: proporções em cada uma, ponderadas pelos seus incumprimentos",
    )
    NO_RATE = (
        "no interest rate: not discounted, which lowers the LGD",
        "sem taxa de juro: não descontado, o que reduz a LGD",
    )
    NEVER_DEFAULTED = (
        "written off but never in default: in neither PD nor LGD",
        "abatido sem nunca estar em incumprimento: fora da PD e da LGD",
    )
    PAID_DOWN = (
        "balance fell before default: set against the drawings",
        "o saldo desceu antes do incumprimento: abate às utilizações",
    )
    OVERDREW = (
        "drew more than was undrawn: counted in full",
        "utilizou mais do que o disponível: conta por inteiro",
    )


class Flag(Term):
    """Why an estimate is weak or bounded."""

    THIN_BOOK = "few defaults in the book", "poucos incumprimentos na carteira"
    LEANS = "few defaults: leans on the book", "poucos incumprimentos: apoia-se na carteira"
    UNSEEN = "extended past the months observed", "prolongada além dos meses observados"
    UNEXPLAINED = "balances left unexplained", "saldos saíram sem explicação"
    FLOORED = "below zero: raised to zero", "negativa: elevada a zero"
    CAPPED = "above 100%: held at 100%", "acima de 100%: limitada a 100%"


class Predictor(Term):
    ESTIMATE = "estimate of a year before", "estimativa de um ano antes"
    COLUMN = "supplied in the extract", "valor do extrato"
    SETTING = "supplied in the settings", "valor das definições"


class When(Term):
    AT_DEFAULT = "at default", "à entrada"
    IN_DEFAULT = "in default", "em curso"


class Level(Term):
    TOTAL = "total", "total"
    SEGMENT = "segment", "segmento"
    BAND = "band", "escalão"


class Verdict(Term):
    PASSED = "passed", "aprovado"
    INCONCLUSIVE = "inconclusive", "inconclusivo"
    UNDERESTIMATED = "underestimated", "subestimado"
    OVERESTIMATED = "overestimated", "sobrestimado"
