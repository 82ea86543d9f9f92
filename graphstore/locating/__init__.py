"""From the geometry of a road event to edges."""
