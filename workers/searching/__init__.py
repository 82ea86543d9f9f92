"""What the solvers share: a time budget, a stop rule, random numbers, and the pacing of annealing."""
