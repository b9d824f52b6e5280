"""Detection by the paper's model: xi, its bands and its rules."""
