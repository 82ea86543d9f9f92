"""Trip tracking and reroute decisions. Nothing here does I/O."""
