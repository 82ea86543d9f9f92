"""Parsers from other systems' formats to our messages: positions here, road events in `events`. No I/O."""
