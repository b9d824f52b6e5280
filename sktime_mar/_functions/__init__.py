"""The public functions that are not tied to one estimator."""
