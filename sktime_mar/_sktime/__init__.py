"""One lifecycle for all estimators, and the overrides of the frameworks."""
