"""The law of future values."""
