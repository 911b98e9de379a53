"""Running work on this machine's cores or on Dask, with progress, and storing what is finished."""
