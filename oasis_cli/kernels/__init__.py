"""The numba code. Importing it does not import numba: see `runtime`."""
