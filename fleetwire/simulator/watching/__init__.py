"""What the topics show of a run, judged without help from the agents."""
