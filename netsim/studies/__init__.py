"""The work behind each command: one run, or a study that answers a question with many runs.

Each module describes its work as a `Work`, whose function returns a `StudyResult`. `publishing` runs and stores it.
"""
