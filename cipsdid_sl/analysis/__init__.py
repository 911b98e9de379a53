"""The core that every kind of study shares: cells are fitted, pooled, checked and described."""
