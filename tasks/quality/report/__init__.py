"""Data quality in the report."""
