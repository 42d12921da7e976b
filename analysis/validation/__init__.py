"""The results of a validation: its verdict, the sentences that state it, and its report page."""
