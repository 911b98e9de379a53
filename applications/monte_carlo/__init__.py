"""Simulation studies of the estimator. All data here are synthetic."""
