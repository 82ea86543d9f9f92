"""The JSON messages on Fleetwire's topics, one file a topic."""
