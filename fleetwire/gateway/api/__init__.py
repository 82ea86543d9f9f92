"""The routes under /v1 and /ingest."""
