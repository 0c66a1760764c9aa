"""The errors that reach a user as one message, without a traceback."""

from typing import Any

from .text import Text


class CreditflowError(Exception):
    """A fault whose message names the cause and the remedy."""


class InputError(CreditflowError, ValueError):
    """A file, table or argument cannot be used as it is. Trying again will not help."""


class SettingsError(InputError):
    """A setting is unknown or has a value that cannot be used."""


class WorkspaceError(CreditflowError):
    """The workspace is missing, damaged or from a newer version."""


class BusyError(WorkspaceError):
    """Another program holds the workspace. This passes, so it is worth trying again."""


class CheckError(CreditflowError):
    """A stage made a table that breaks its own schema, so nothing may read it."""


class RunError(CreditflowError):
    """A run ended with a failed stage. `published` is the run that holds the other results."""

    def __init__(self, message: str, published: Any = None) -> None:
        super().__init__(message)
        self.published = published


class Skipped(Exception):
    """Raised by a stage whose input is absent. The run goes on, and reports the reason."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason
