"""What the `history` commands do, and where the estimator's starting history comes from."""
