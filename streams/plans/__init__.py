"""Keeps dispatched plans alive: follows their trips, and plans again what remains when things change."""
