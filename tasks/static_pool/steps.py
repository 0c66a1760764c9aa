"""The work of the `static_pool` stage."""

from ...schemas.text import Text

_NO_SUCH_MODEL = Text(
    "[static_pool] initial_auc names {models}, which no pool has.",
    "[static_pool] initial_auc indica {models}, que nenhuma coorte tem.",
)
