"""Turning maps into networks."""
