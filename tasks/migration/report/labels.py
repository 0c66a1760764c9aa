"""Headings that migration's charts and grids share."""

from ....schemas.text import Text

METHODS = {
    "cohort": Text("Cohort", "Coortes"),
    "duration": Text("Duration", "Duração"),
    "em": Text("EM", "EM"),
    "bayes": Text("Bayes", "Bayes"),
    "monotone": Text("Monotone", "Monótono"),
}
SIDE_BY_SIDE = Text("One-year PD by method", "PD a um ano por método")
