"""The report's section on the close."""
