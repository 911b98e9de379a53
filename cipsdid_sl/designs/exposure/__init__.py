"""Effects by level of exposure: to cluster-mates, by distance or in a network."""
