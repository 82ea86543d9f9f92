"""Messages, topic names, settings, and readers and writers of outside formats."""
