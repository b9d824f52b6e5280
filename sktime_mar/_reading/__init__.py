"""From a file or a raw table to clean series: cells, layout and spellings."""
