"""The hybrid genetic search around the annealing kernels."""
