"""The PD curves in the report."""
