"""The settings model: `creditflow.toml`, section by section."""

from .curves import CurveSettings
from .database import ExportSettings, SourceSettings
from .ecl import EclSettings
from .extract import ColumnSettings, InputSettings, StateSettings
from .file import Settings, load_settings, parse_settings
from .lgd import LgdSettings
from .macro import MacroSettings
from .operation import (
    AnalysisSettings,
    EngineSettings,
    NoticeSettings,
    QualitySettings,
    ServeSettings,
)
from .pd_model import PdModelSettings
from .ratings import MigrationSettings, RatingSettings, StaticPoolSettings
from .scoring import ProjectionSettings, ScorecardSettings

__all__ = [
    "AnalysisSettings",
    "ColumnSettings",
    "CurveSettings",
    "EclSettings",
    "EngineSettings",
    "ExportSettings",
    "InputSettings",
    "LgdSettings",
    "MacroSettings",
    "MigrationSettings",
    "NoticeSettings",
    "PdModelSettings",
    "ProjectionSettings",
    "QualitySettings",
    "RatingSettings",
    "ScorecardSettings",
    "ServeSettings",
    "Settings",
    "SourceSettings",
    "StateSettings",
    "StaticPoolSettings",
    "load_settings",
    "parse_settings",
]
