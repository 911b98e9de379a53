"""What can go wrong with R."""


class RUnavailable(Exception):
    """R, rpy2, a package or a wrapper is missing. The message names the remedy."""


class RError(Exception):
    """R ran, and stopped with an error."""
