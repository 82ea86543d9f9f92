"""What an operator does at a terminal: submit, watch, and look into a running system."""
