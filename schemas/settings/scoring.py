"""Settings of the scorecard and the projection."""

from .base import Section


class ScorecardSettings(Section):
    """The application scorecard."""


class ProjectionSettings(Section):
    """The open-portfolio projection."""

    buckets: tuple[int, ...] = (30, 60, 90, 120)
