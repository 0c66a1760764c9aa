"""Names that the static pool's findings, charts and grids share."""

from ....schemas.text import Text
from ..terms import Key

POOL = Text("Pool", "Coorte")
RATES = Text("Default rates", "Taxas de incumprimento")
INITIAL_AUC = Text("Initial AUC", "AUC inicial")
LIGHTS = {
    "green": Text("green", "verde"),
    "amber": Text("amber", "amarela"),
    "red": Text("red", "vermelha"),
}
_NAMES = {
    "grade": Text("grade {key}", "classe {key}"),
    "model": Text("model {key}", "modelo {key}"),
    "pool": Text("the whole pool", "toda a coorte"),
    "segment": Text("segment {key}", "segmento {key}"),
    "portfolio": Text("portfolio {key}", "portefólio {key}"),
}


def group_name(level: str, key: str) -> Text:
    """The name of a grade, a model or the whole pool, or of a segment or portfolio."""
    return _NAMES[level].format(key=Key.NO_MODEL.text if key == Key.NO_MODEL else key)
