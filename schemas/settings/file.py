"""The whole settings file, and its reading with errors that name the setting."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from ..errors import SettingsError
from ..text import Language
from .base import Section
from .curves import CurveSettings
from .database import ExportSettings, SourceSettings
from .ecl import EclSettings
from .extract import ColumnSettings, InputSettings, StateSettings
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

SETTINGS_FILE = "creditflow.toml"


class Settings(Section):
    """Settings that hold for the whole run."""

    language: Language = Field(default="en", description="Language of the report.")
    seed: int = Field(default=0, ge=0, description="Seed of every random draw.")
    title: str = Field(default="", description="The name of the bank or book, shown on the report.")
    columns: ColumnSettings = Field(default_factory=ColumnSettings)
    states: StateSettings = Field(default_factory=StateSettings)
    input: InputSettings = Field(default_factory=InputSettings)
    source: SourceSettings = Field(default_factory=SourceSettings)
    analyses: AnalysisSettings = Field(default_factory=AnalysisSettings)
    quality: QualitySettings = Field(default_factory=QualitySettings)
    curves: CurveSettings = Field(default_factory=CurveSettings)
    ratings: RatingSettings = Field(default_factory=RatingSettings)
    static_pool: StaticPoolSettings = Field(default_factory=StaticPoolSettings)
    migration: MigrationSettings = Field(default_factory=MigrationSettings)
    macro: MacroSettings = Field(default_factory=MacroSettings)
    pd_model: PdModelSettings = Field(default_factory=PdModelSettings)
    lgd: LgdSettings = Field(default_factory=LgdSettings)
    ecl: EclSettings = Field(default_factory=EclSettings)
    scorecard: ScorecardSettings = Field(default_factory=ScorecardSettings)
    projection: ProjectionSettings = Field(default_factory=ProjectionSettings)
    export: ExportSettings = Field(default_factory=ExportSettings)
    notices: NoticeSettings = Field(default_factory=NoticeSettings)
    engine: EngineSettings = Field(default_factory=EngineSettings)
    serve: ServeSettings = Field(default_factory=ServeSettings)


def sections() -> dict[str, type[Section]]:
    """Each table of the file and its model."""
    return {
        name: field.annotation
        for name, field in Settings.model_fields.items()
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section)
    }


def load_settings(folder: Path | str) -> Settings:
    """Read a workspace's settings.

    Args:
        folder: The workspace. Without a `creditflow.toml` there, every setting has its default.

    Returns:
        The settings, with an attribute for each section.

    Example:
        >>> from creditflow.schemas.settings import load_settings
        >>> load_settings(".").states.default_days
        91
    """
    path = Path(folder).resolve() / SETTINGS_FILE
    if not path.exists():
        return Settings()
    try:
        values = tomllib.loads(_decoded(path.read_bytes()))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"{SETTINGS_FILE} is not valid TOML: {error}. Put text in quotes, write decimals with "
            "a point and paths with forward slashes, and give each [section] once."
        ) from None
    return parse_settings(values, path.parent)


def parse_settings(values: Mapping[str, Any], folder: Path | str = "") -> Settings:
    """Check settings given as a dictionary.

    Args:
        values: As in `creditflow.toml`, with a dictionary for each section.
        folder: Where the file names among them start from.

    Returns:
        The settings, with an attribute for each section.

    Example:
        >>> from creditflow.schemas.settings import parse_settings
        >>> parse_settings({"curves": {"alpha": 0.01}}).curves.alpha
        0.01
    """
    try:
        return Settings.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        faults = dict.fromkeys(_explain(fault) for fault in error.errors())
        raise SettingsError(f"{SETTINGS_FILE}: " + "\n  ".join(faults)) from None


def _decoded(content: bytes) -> str:
    """Notepad saves in any of these."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _explain(fault: Any) -> str:
    place = [str(part) for part in fault["loc"]]
    if fault["type"] == "extra_forbidden":
        return f"unknown setting {_named(place)}. {_suggestion(place)}"
    problem = fault["msg"].removeprefix("Value error, ").rstrip(".")
    given = (
        ""
        if isinstance(fault["input"], dict) or place[:1] in (["source"], ["export"], ["notices"])
        else f" = {fault['input']!r}"
    )
    return f"{_named(place[:2])}{given}: {problem}."


def _named(place: list[str]) -> str:
    if place and place[0] in sections():
        return f"[{place[0]}] {'.'.join(place[1:])}".rstrip()
    return ".".join(place)


def _suggestion(place: list[str]) -> str:
    known = [[name] for name in Settings.model_fields]
    known += [[name, key] for name, model in sections().items() for key in model.model_fields]
    beside = [option for option in known if option[:-1] == place[:-1]]
    close = difflib.get_close_matches(place[-1], [option[-1] for option in beside], n=1)
    elsewhere = [_named(option) for option in known if option[-1] == place[-1]]
    if elsewhere:
        return (
            f"Did you mean {' or '.join(elsewhere)}? A setting belongs to the [section] above it."
        )
    if close:
        return f"Did you mean {_named([*place[:-1], close[0]])}?"
    names = ", ".join(option[-1] for option in beside)
    return f"Remove it, or use one of: {names}." if names else "Remove it."
