"""The estimator: from objective curves to observations, models and estimates."""
