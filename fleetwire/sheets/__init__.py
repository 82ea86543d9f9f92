"""Driver sheets: a summary of a plan, then each vehicle's stops, loading list and map."""
