"""The default solver, which searches day patterns and routes together."""
