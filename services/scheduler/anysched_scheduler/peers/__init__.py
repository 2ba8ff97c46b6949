"""The links to supervisors, the estimator and the quality service."""
