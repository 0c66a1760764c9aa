"""Reading any table of a user, in whatever form it was saved. It knows nothing of loans."""
