"""What happens in a simulation: trips, trouble on the roads, and jobs."""
