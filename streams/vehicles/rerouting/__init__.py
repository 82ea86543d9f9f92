"""Whether a trip keeps its route, and which route it gets instead."""
