"""Learning travel times from real drives, and checking forecasts against them."""
