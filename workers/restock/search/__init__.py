"""The default restocking optimizer: ruin and recreate, with annealing."""
