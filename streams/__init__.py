"""The Faust app, its agents, trip tracking and reroute decisions."""
