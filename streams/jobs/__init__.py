"""The agent that checks jobs and hands them to the pools."""
