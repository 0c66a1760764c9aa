"""The wording of `creditflow explain`."""

from ....schemas.text import Text
from .labels import EXPOSURE, SEGMENT

TITLE = Text(
    "Operation {operation_id}, of obligor {obligor_id}, in segment {segment}: {month}, run {run}",
    "Operação {operation_id}, do devedor {obligor_id}, no segmento {segment}: {month}, execução "
    "{run}",
)
HISTORY = Text("History, as delivered", "Histórico, tal como entregue")
RESTATED = Text(
    "Since this run, the warehouse has changed in {months}. The history is today's; the stage and "
    "the loss are the run's.",
    "Desde esta execução, o armazém de dados mudou em {months}. O histórico é o de hoje; o estágio "
    "e a perda são os da execução.",
)
SETTLED = Text("settled", "liquidada")
_MONTH = Text("Month", "Mês")
HISTORY_HEADINGS = [
    _MONTH,
    SEGMENT,
    Text("State", "Estado"),
    Text("Rating", "Notação"),
    Text("Days past due", "Dias em atraso"),
    EXPOSURE,
]
STAGE = Text("Stage {stage}: {reason}", "Estágio {stage}: {reason}")
FACTS = {
    "months_in_state": (Text("Months in its state", "Meses no estado atual"), ","),
    "months_since_default": (Text("Months since default", "Meses desde o incumprimento"), ","),
    "months_since_watch": (Text("Months since watch", "Meses desde os indícios"), ","),
    "obligor_default_share": (
        Text("Share of the obligor in default", "Parte do devedor em incumprimento"),
        ".2%",
    ),
    "first_grade": (Text("Grade at origination", "Notação na concessão"), ""),
    "grade": (Text("Grade", "Notação"), ""),
    "pd_12m": (Text("PD over 12 months", "PD a 12 meses"), ".4%"),
    "pd_lifetime": (Text("PD over its life", "PD até ao termo"), ".4%"),
    "pd_at_origination": (
        Text("The same, as expected at origination", "Idem, como esperada na concessão"),
        ".4%",
    ),
    "currency": (Text("Currency", "Moeda"), ""),
    "exchange_rate": (Text("Exchange rate", "Câmbio"), "g"),
    "exposure": (EXPOSURE, ",.2f"),
    "undrawn": (Text("Undrawn", "Não utilizado"), ",.2f"),
    "ccf": (Text("CCF", "CCF"), ".2%"),
    "lgd": (Text("LGD", "LGD"), ".2%"),
    "interest_rate": (Text("Interest rate", "Taxa de juro"), ".4%"),
    "life_months": (Text("Months of life", "Meses de vida"), ","),
}
SOURCE = Text("PDs from", "Origem das PD")
AMORTISATION = Text("Amortisation", "Amortização")
FLAGS = Text("Flags", "Alertas")
APPROVED = Text(
    "The parameters are those of run {run_id}, estimated to {approved_month}.",
    "Os parâmetros são os da execução {run_id}, estimados até {approved_month}.",
)
UNMEASURED = Text(
    "Its loss cannot be measured, and the provision leaves it out. The flags say why.",
    "A sua perda não pode ser medida, e a imparidade deixa-a de fora. Os alertas dizem porquê.",
)
METHOD = Text(
    "Modelled in stage {stage}. Loss = PD × LGD × (drawn + converted) × discount. Each weighted "
    "loss is rounded up or down to the cent, so that they add up.",
    "Modelada no estágio {stage}. Perda = PD × LGD × (utilizado + convertido) × desconto. Cada "
    "perda ponderada é arredondada ao cêntimo, por excesso ou defeito, para que a soma dê certo.",
)
SCENARIO = Text("{name}, weight {weight:.2%}", "{name}, peso {weight:.2%}")
FORMS = {
    "pd": ".8f",
    "lgd": ".6f",
    "drawn": ",.2f",
    "undrawn": ",.2f",
    "discount": ".6f",
    "loss": ",.4f",
}
TERMS = [
    _MONTH,
    "PD",
    "LGD",
    Text("Drawn", "Utilizado"),
    Text("Converted", "Convertido"),
    Text("Discount", "Desconto"),
    Text("Loss", "Perda"),
    Text("Weighted", "Ponderada"),
]
SUM = Text("The sum", "A soma")
UNEXPLAINED = Text(
    "Not reproduced by this version of creditflow", "Não reproduzido por esta versão do creditflow"
)
OVERLAY = Text(
    "Overlay of line {line}, {value}: {reason}", "Ajustamento da linha {line}, {value}: {reason}"
)
FLOOR = Text("Floor of line {line}, {value}", "Mínimo da linha {line}, {value}")
IMPOSED = Text(
    "To check the overlays: the same months at the stage and LGD that they set.",
    "Para verificar os ajustamentos: os mesmos meses com o estágio e a LGD que eles fixam.",
)
