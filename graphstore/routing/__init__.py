"""Routes and matrices on live, time-dependent weights."""
