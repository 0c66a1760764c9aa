"""A synthetic bank with known true parameters."""
