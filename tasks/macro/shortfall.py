"""The refusal to estimate from data that cannot carry the estimate."""

from ...schemas.errors import InputError
from ...schemas.text import Text


class TooLittleData(InputError):
    """In a notebook this is an error. The monthly run skips the stage and gives the reason."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason
