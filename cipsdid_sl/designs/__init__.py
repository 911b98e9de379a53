"""The kinds of study. Each has a folder, and none imports another."""
