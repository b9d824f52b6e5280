"""The mathematics, on numpy and scipy only. Each folder imports those before it.

In order: process, trend, estimation, forecasting, detection.
"""
