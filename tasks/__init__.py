"""The work of the monthly run, one folder for each analysis."""
