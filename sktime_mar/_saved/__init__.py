"""What a saved estimator holds, and how older ones are opened."""
