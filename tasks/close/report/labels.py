"""Names that the parts of the section share."""

from ....schemas.text import Text
from ..terms import Cause

_ENGLISH = {Cause.OPENING: "Opening balance", Cause.CLOSING: "Closing balance"}


def cause_label(cause: str) -> Text:
    term = Cause(cause)
    return Text(_ENGLISH.get(term) or cause.replace("_", " ").capitalize(), term.text.pt)
