"""The default vehicle routing solver. It knows numbers only: see `instance`, `solution` and `solver`."""
