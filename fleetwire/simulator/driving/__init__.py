"""The driving model: no I/O, no clock of its own, and none of the routing code."""
