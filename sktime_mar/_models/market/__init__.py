"""A bubble that many series share."""
