"""Travel between many places."""
