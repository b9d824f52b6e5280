"""The paper's model: series = spline trend + MAR(r, s)."""
