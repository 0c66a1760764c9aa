"""The findings on the rating scale, and what the sections that use it share."""
