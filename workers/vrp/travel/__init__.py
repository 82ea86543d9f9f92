"""How long vehicles take between places: exactly, and as tables for the search."""
