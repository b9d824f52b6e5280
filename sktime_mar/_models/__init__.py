"""The mathematics, in numpy and scipy alone: one folder a model."""
