"""The HTTP gateway: Kafka and the live state, for clients that speak only HTTP."""
