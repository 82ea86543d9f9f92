"""Brings other systems' feeds to our topics."""
