"""Settings of the rating analyses."""

from .base import Section


class RatingSettings(Section):
    """The rating scale."""

    default_grade: str = "D"


class StaticPoolSettings(Section):
    """Static-pool validation."""


class MigrationSettings(Section):
    """Migration matrices."""
