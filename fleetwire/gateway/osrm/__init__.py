"""OSRM's route and table services, answered on live weights."""
