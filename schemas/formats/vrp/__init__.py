"""Readers and writers of routing problems and plans."""
