"""The searches behind a router."""
