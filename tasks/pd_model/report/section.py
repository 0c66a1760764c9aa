"""The PD model's section."""

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.blocks import Section
from ...runtime.handover import Tables


def section(tables: Tables, settings: Settings) -> Section:
    return Section(Text("Each operation has a PD.", "Cada operação tem uma PD."), [])
