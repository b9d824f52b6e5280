"""From a series to coefficients, their standard errors and the order."""
