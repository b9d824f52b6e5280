"""sktime, skpro and scikit-learn: every override, and every private name of theirs."""
