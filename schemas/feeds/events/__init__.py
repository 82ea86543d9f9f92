"""One parser for each format of road events. `formats.parse_events` picks the right one."""
