"""What do results mean? Summaries, their intervals, and the verdict as data. Nothing here is worded or drawn."""
