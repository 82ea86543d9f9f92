"""How the kernels hold a problem and its routes, and what a route costs."""
