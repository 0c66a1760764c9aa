"""What a validator should know about the macro file."""

from collections.abc import Iterator

import numpy as np

from ....schemas.months import month_name
from ....schemas.text import Text, some
from ...runtime.handover import Note
from ..equation import Variables
from ..series import Dated


def history_findings(
    dated: Dated, given: Variables, history: Variables, ends: range, remarks: list[str]
) -> Iterator[Note]:
    filled = {name: np.isnan(given[name]) & np.isfinite(x) for name, x in history.items()}
    unknown = {name: np.isnan(x) for name, x in history.items()}
    partial = {name: dated.incomplete(name, ends) for name in history}
    for words, periods in ((_BRIDGED, filled), (_UNKNOWN, unknown), (_PARTIAL, partial)):
        if names := [name for name, where in periods.items() if where.any()]:
            anywhere = np.logical_or.reduce([periods[name] for name in names])
            listed = some([month_name(end) for end in np.array(ends)[anywhere]], 4)
            yield Note("warning", words.format(names=", ".join(names), periods=listed))
    if remarks:
        yield Note("warning", _REMARKS.format(names=", ".join(remarks)))
    if dated.step < ends.step:
        yield Note("info", _AVERAGED.format(months=ends.step))


_AVERAGED = Text(
    "The macro file is finer than Z, so it is averaged over each {months} months.",
    "O ficheiro macro é mais fino do que Z, pelo que se usa a média de cada {months} meses.",
)
_REMARKS = Text(
    "These columns of the macro file hold no numbers, and were left out: {names}.",
    "Estas colunas do ficheiro macro não têm números, e foram excluídas: {names}.",
)
_BRIDGED = Text(
    "Short gaps in the macro file were filled with a straight line: {names} ({periods}).",
    "As falhas curtas do ficheiro macro foram preenchidas por interpolação: {names} ({periods}).",
)
_PARTIAL = Text(
    "Some periods lack months of {names}, and take the mean of those given ({periods}).",
    "Faltam meses de {names} nalguns períodos, que usam a média dos existentes ({periods}).",
)
_UNKNOWN = Text(
    "The macro file lacks values of {names} ({periods}). A model that needs them is fitted "
    "without those periods.",
    "Faltam no ficheiro macro valores de {names} ({periods}). Um modelo que precise deles é "
    "estimado sem esses períodos.",
)
