"""What each date knows: the alarm, the odds of a fall, and the features."""
