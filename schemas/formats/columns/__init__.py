"""Works out what the columns of a planner's table mean, in six languages and with their units."""
