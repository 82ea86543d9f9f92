"""Vehicle state in Redis: written by the partition’s owner, read by anyone."""
