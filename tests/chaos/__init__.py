"""Faults under load, judged from the topics: `python -m tests.chaos --help`."""
