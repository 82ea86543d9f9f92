"""What all importers share: from roads as read to a finished network."""
