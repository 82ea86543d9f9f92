"""What happened, kept in SQL and sent to webhooks."""
