"""Studies that run from a checkout: `python -m applications.NAME`."""
