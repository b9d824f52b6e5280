"""The MAR(r, s) process, its errors and its tail process."""
