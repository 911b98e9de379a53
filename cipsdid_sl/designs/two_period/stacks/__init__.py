"""Comparing several stacks of learners, fitted on the same folds."""
