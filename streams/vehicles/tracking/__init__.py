"""Every active route in flat arrays: who drives where, and how far they have come."""
