"""What happens at stops: arrivals and departures from fixes, outcomes from reports, and their events."""
