"""The worker role: pools of solver processes that take jobs from Kafka."""
