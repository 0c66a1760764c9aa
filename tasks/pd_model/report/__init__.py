"""The PD model's section of the report."""
