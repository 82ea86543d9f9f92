"""The public surface, described from the code itself so that no description goes stale."""
