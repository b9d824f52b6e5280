"""The report on a market: its table, its words, its picture and its page."""
