"""The static pool's findings and its section of the report."""
