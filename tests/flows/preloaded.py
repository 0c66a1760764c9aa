"""Importing this imports every analysis."""

from creditflow.flows.graph import GRAPH
from creditflow.flows.memory import tune_memory

tune_memory()
for stage in GRAPH.stages:
    stage.analysis.load()
