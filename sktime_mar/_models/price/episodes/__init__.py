"""The episodes of a price: where they are, their dates and their p-values."""
