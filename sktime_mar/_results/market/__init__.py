"""Many series on shared dates, and their index."""
