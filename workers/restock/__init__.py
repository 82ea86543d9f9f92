"""Restocking: split loads from warehouses to stores."""
