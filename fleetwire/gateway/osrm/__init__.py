"""OSRM's HTTP services, answered on live weights."""
