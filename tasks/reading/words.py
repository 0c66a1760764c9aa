"""The usual spellings, in English and Portuguese, of headers, blanks, flags and states."""

import re
import unicodedata
from functools import lru_cache

# Space, tab, no-break spaces, zero-width space, a stray byte-order mark, DOS end of file.
PADDING = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"

# These can be real names, as NA is of a region, so a segment or category keeps them.
_ALSO_NAMES = frozenset({"na", "nd", "none"})
BLANKS = _ALSO_NAMES | {
    *("", ".", "-", "--", "–", "—", "?", "\\n", "null", "(null)", "nulo", "nan", "nat", "<na>"),
    *("n/a", "n.a.", "n/d", "n.d.", "#n/a", "#n/d", "(blank)", "(vazio)", "(em branco)"),
}
_YES = ["1", "1.0", "1,0", "y", "yes", "s", "sim", "t", "true", "v", "verdadeiro", "x"]
_NO = ["0", "0.0", "0,0", "n", "no", "nao", "f", "false", "falso"]
FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
TOTAL = r"(?i)(grand |sub-? ?)?(total|totals|totais|soma|sum)([ :].*)?"

STATE_NAMES = {
    **dict.fromkeys(("performing", "regular"), "performing"),
    **dict.fromkeys(("watch", "indicios", "com indicios"), "watch"),
    **dict.fromkeys(("default", "defaulted", "incumprimento", "em incumprimento"), "default"),
    **dict.fromkeys(("settled", "liquidado", "liquidada"), "settled"),
}

# After a column's own name come its plain synonyms, then words that may mean something else.
# A name of a later group is used only when the file has none of an earlier one.
HEADERS = {
    "operation_id": (
        "operation, loan id, contract id, account id, operacao, id operacao, numero operacao, "
        "n operacao, codigo operacao, contrato, id contrato, numero contrato, n contrato",
        "id, loan, contract, account, conta",
    ),
    "month": (
        "reference month, reference date, mes, mes referencia, data referencia, ano mes",
        "period, date, periodo, data",
    ),
    "state": ("estado", "status, situacao"),
    "days_past_due": ("dpd, days in arrears, dias atraso, dias incumprimento, dias mora",),
    "watch_flag": ("flag vigilancia, vigilancia, vigilancia especial, flag indicios",),
    "external_arrears_share": ("percentagem vencido crc, vencido crc",),
    "default_flag": ("flag default, flag incumprimento, indicador incumprimento",),
    "segment": ("segmento",),
    "obligor_id": (
        "obligor, borrower id, customer id, devedor, id devedor, mutuario, id mutuario, id cliente",
    ),
    "rating": ("grade, notacao, classe risco, grau risco",),
    "model": ("modelo, rating model, modelo rating",),
    "exposure": ("ead, exposicao",),
    "lgd": ("loss given default, perda dado incumprimento",),
    "interest_rate": ("taxa juro, taxa juros",),
    "maturity_month": ("maturity, maturity date, maturidade, data maturidade, mes maturidade",),
}

_UNIT = re.compile(r"[(\[]\s*(€|\$|r\$|eur|euros|usd|brl|%|dias|days)\s*[)\]]")
_CONNECTIVES = {"de", "da", "do", "em", "o"}


def tidy(cell: str) -> str:
    """A cell without padding, with accents composed so that one name has one spelling."""
    return unicodedata.normalize("NFC", cell.strip(PADDING))


def plain(text: str) -> str:
    """Text in lower case, without accents and with single spaces."""
    letters = unicodedata.normalize("NFKD", text.strip(PADDING).casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """What is left of a header when case, spacing, accents, units and `de` are set aside."""
    words = re.findall(r"[^\W_]+", _UNIT.sub(" ", plain(header.replace("º", " "))))
    kept = [word for word in words[1:-1] if word not in _CONNECTIVES]
    return "".join(words if len(words) < 3 else [words[0], *kept, words[-1]])


def is_blank(cell: str, *, name: bool = False) -> bool:
    spelt = cell.strip(PADDING).lower()
    return spelt in BLANKS and not (name and spelt in _ALSO_NAMES)


def quoted(cell: object) -> str:
    """A user's value in a message: short, on one line, and harmless to a terminal."""
    text = "" if cell is None else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
