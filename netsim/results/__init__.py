"""A finished run: its statistics, its tables and its page."""
