"""The `route` and `matrix` jobs."""
