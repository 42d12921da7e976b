"""The results of a sweep: its verdict, the sentences that state it, and its report page."""
