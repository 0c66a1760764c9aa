"""Settings of the PD curves."""

from .base import Section


class CurveSettings(Section):
    """PD curves by age."""
