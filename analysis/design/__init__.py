"""The results of a design study: its goal, its verdict, the sentences that state it, and its report page."""
