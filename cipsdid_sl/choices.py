"""The values that each named setting takes. The command line reads them without loading NumPy."""

CHOICES = {
    "layout": ("auto", "stacked", "ordered", "exchangeable"),
    "peer_law": ("auto", "product", "fitted"),
    "rare_sizes": ("pool", "refuse"),
    "zero_weights": ("best", "zero"),
    "missing": ("drop-cluster", "drop-unit", "impute", "error"),
    "preset": ("paper",),
}
