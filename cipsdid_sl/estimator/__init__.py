"""Policies, influence functions and inference, in NumPy alone."""
