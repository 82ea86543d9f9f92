"""The JSON messages on Fleetwire's topics, one file a topic, and the base of those that clients write."""
