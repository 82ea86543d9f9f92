"""Delivery days: which days each customer is visited, and each day's routes."""
