"""Road events, and the speeds that vehicles show."""
