"""The network as igraph graphs: what connects to what, and with which weights."""
