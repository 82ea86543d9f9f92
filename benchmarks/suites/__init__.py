"""One module per benchmark; `benchmarks.report` gives their shape."""
