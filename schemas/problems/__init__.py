"""The problem and the result of each job kind."""
