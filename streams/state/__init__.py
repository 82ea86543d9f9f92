"""The one way to store with an outbox, to checkpoint, and to rebuild Redis from Kafka."""
