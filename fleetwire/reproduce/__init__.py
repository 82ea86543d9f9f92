"""The five papers’ worked examples and experiments, computed by the product."""
