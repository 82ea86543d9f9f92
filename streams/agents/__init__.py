"""The agents: each decodes a batch, calls the decisions, stores and publishes."""
