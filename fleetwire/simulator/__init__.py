"""A seeded fleet and its troubles, which meet the system only through its topics."""
