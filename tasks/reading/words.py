"""The usual spellings, in English and Portuguese, of blanks, flags, units and totals."""

import re
import unicodedata
from functools import lru_cache

# Space, tab, no-break spaces, zero-width space, a stray byte-order mark, DOS end of file.
SPACES = " \t\r\n\u00a0\u202f\u200b\ufeff\x1a"
# Every cell is read as text. One of these before it says that the file stored it as a number, whose
# point says nothing of how text was typed; as a date; or in a cell merged with the one above.
STORED, DATED, MERGED = "\ue000", "\ue001", "\ue002"
PADDING = SPACES + STORED + DATED + MERGED

# These can be real names, as NA is of a region, so a segment or category keeps them.
_ALSO_NAMES = frozenset({"na", "nd", "none"})
BLANKS = _ALSO_NAMES | {
    *("", ".", "-", "--", "–", "—", "?", "\\n", "null", "(null)", "nulo", "nan", "nat", "<na>"),
    *("n/a", "n.a.", "n/d", "n.d.", "#n/a", "#n/d", "(blank)", "(vazio)", "(em branco)"),
}
# Blanks that say a value could not be found, rather than that there is none.
FAILED_LOOKUPS = frozenset({"#n/a", "#n/d", "?"})
SHEET_ERROR = re.compile(r"#(REF!|VAL(UE|OR)!|DIV/0!|N[AO]ME\?|N[UÚ]M!|NUL[LO]!|SPILL!|#+)", re.I)
_YES = ("y", "yes", "s", "sim", "t", "true", "v", "verdadeiro", "x")
_NO = ("n", "no", "nao", "f", "false", "falso")

_UNIT = re.compile(
    r"[(\[]\s*(€|\$|r\$|eur|euros|usd|brl|cve|aoa|mzn|dias|days)\s*[)\]]"
    r"|(em |in )?% ?(a\.? ?[am]\b\.?|p\.?[am]\b\.?)?|\(?\b[ap]\. ?[am]\b\.?\)?"
)
_CONNECTIVES = {"de", "da", "do", "em", "o"}


def tidy(cell: str) -> str:
    """A cell without padding, with accents composed so that one name has one spelling."""
    return unicodedata.normalize("NFC", cell.strip(PADDING))


def plain(text: str) -> str:
    """Text in lower case, without accents and with single spaces."""
    letters = unicodedata.normalize("NFKD", text.strip(PADDING).casefold())
    if not letters.isascii():
        letters = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(letters.split())


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """What is left of a header when case, spacing, accents, units and `de` are set aside."""
    words = re.findall(r"[^\W_]+", _UNIT.sub(" ", plain(header.replace("º", " "))))
    kept = [word for word in words[1:-1] if word not in _CONNECTIVES]
    return "".join(words if len(words) < 3 else [words[0], *kept, words[-1]])


def is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+(]?[\d., ]*\d[ %)]*", tidy(cell)))


def is_blank(cell: str, *, name: bool = False) -> bool:
    spelt = cell.strip(PADDING).lower()
    return spelt in BLANKS and not (name and spelt in _ALSO_NAMES)


def flag_of(cell: str) -> bool | None:
    """Yes, no or neither. Access writes yes as -1."""
    spelt = plain(cell)
    if spelt in _YES or re.fullmatch(r"-?1([.,]0+)?", spelt):
        return True
    return False if spelt in _NO or is_blank(cell) or re.fullmatch(r"0([.,]0+)?", spelt) else None


def quoted(cell: object) -> str:
    """A user's value in a message: short, on one line, and harmless to a terminal."""
    text = "" if cell is None else str(cell).lstrip(STORED + DATED + MERGED)
    return repr(text if len(text) <= 60 else text[:57] + "...")
