"""Turn-by-turn directions."""
