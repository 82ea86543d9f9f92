"""The road network: its arrays, its folder, and finding things on it."""
