"""The work of the stage `roll_counts`: the classes, and the book's steps between them."""

from ...schemas.text import Text

_BY_STATE = Text(
    "{rows:,} operation-months have no days past due and were classed by their state.",
    "{rows:,} registos mensais não têm dias de atraso e foram classificados pelo seu estado.",
)
_NO_BOUND = Text(
    "No class starts at {days} days past due, so the share in default covers only classes wholly "
    "beyond it. Add {bound} to [projection] buckets.",
    "Nenhuma classe começa aos {days} dias de atraso, pelo que a proporção em incumprimento só "
    "abrange as classes inteiramente acima. Acrescente {bound} a [projection] buckets.",
)
