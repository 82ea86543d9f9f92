"""The road network, its weights, and searches over them."""
