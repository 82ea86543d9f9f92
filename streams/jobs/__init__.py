"""Jobs: their intake, their queues and their outcomes."""
