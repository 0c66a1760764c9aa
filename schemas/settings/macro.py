"""Settings of the credit cycle and expected loss."""

from .base import Section


class MacroSettings(Section):
    """Credit cycle and scenarios."""


class EclSettings(Section):
    """Expected credit loss."""
