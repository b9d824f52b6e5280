"""The one layer that knows pandas indexes, sktime, skpro and scikit-learn."""
