"""Metrics, logs, and the health of roles."""
