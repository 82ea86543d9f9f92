"""From the location of a road event to edges."""
