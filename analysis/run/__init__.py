"""The results of one run: its verdict, the sentences that state it, and its report page."""
