"""Forecasts, episodes and summaries, labelled with the dates of a series."""
