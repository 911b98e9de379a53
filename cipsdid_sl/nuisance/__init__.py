"""Folds, features and the fits. What comes out is predictions, never models."""
