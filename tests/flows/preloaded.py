"""Importing this imports every analysis."""

from creditflow.flows.collector import collect_seldom
from creditflow.flows.graph import GRAPH

collect_seldom()
for stage in GRAPH.stages:
    stage.analysis.load()
