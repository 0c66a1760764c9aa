"""The refusal to estimate from data that cannot carry the estimate."""

from ...schemas.errors import InputError, Skipped


class TooLittleData(Skipped, InputError):
    """In a notebook this is an error. The monthly run skips the stage and gives the reason."""
