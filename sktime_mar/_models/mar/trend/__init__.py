"""The spline trend, and the ordinary fluctuations around it."""
