"""The operations console: a static page, and the routes that feed it."""
