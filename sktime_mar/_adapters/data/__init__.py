"""Users' files and pandas objects: reading, checking, calendars and new data."""
