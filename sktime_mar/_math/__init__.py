"""The mathematics: numpy and scipy only, one topic a file."""
