"""Progress. Commands print this logger to standard error, and a flow sends it to the UI."""

import logging
import time

log = logging.getLogger("creditflow")

_EVERY_SECONDS = 3


class Progress:
    """Says how far a loop has got, but only every few seconds, so that short work is silent."""

    def __init__(self, doing: str, total: int) -> None:
        self._doing, self._total, self._done = doing, total, 0
        self._said = time.monotonic()

    def step(self, item: str) -> None:
        self._done += 1
        if time.monotonic() - self._said >= _EVERY_SECONDS:
            log.info("%s: %s (%d of %d)", self._doing, item, self._done, self._total)
            self._said = time.monotonic()
