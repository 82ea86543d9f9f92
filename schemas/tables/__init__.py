"""The one reader of users' files, as people save them, and the one writer of tables."""
