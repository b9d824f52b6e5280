"""The public objects: check the input, call the mathematics, label the result."""
