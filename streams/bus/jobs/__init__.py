"""The job store in Redis, which agents, workers and the gateway share."""
