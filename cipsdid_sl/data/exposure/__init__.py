"""Who is near whom, on a map or in a network: levels of exposure, and kernels for variances."""
