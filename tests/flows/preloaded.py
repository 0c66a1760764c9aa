"""Importing this imports every analysis."""

from creditflow.flows.graph import GRAPH

for stage in GRAPH.stages:
    stage.analysis.load()
