"""From an address to a position: on the map itself, and by a geocoder if the user names one."""
