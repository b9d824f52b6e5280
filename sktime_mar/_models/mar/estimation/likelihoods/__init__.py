"""The likelihoods of a MAR model, one for each family of errors."""
