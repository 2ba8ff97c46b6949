"""The scheduler's core, the controllers and the estimator, driven in virtual time.

`engine.simulate` takes a `scenario.Scenario` and returns a `results.Result`. Nothing is imported
here, so that reading or writing a workload loads no compiler and no learning library.
"""
