"""What every stage runs on: its declaration, the graph, the store of results, the workspace."""
