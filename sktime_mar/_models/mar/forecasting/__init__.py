"""Forecasts by the paper's model."""
