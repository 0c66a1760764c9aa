"""Migration's findings and its section of the report."""
