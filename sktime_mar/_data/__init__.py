"""Series in memory: checks, calendars, containers, and how new data joins."""
