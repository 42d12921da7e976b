"""From a scenario to its snapshots. Input files are read once, here, so a `World` needs no files."""
