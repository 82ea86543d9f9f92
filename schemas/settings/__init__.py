"""Settings, read from FLEETWIRE_* environment variables."""
