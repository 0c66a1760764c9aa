"""The logger for progress. Commands print it to standard error, and a flow sends it to the UI."""

import logging

log = logging.getLogger("creditflow")
