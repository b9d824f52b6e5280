"""Dates, as one cell spells them or as several do."""
