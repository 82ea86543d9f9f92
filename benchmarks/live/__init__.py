"""The running system under load: what the suites that go through Kafka share."""
