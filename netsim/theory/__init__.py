"""The theory applied to a world: its plans, its predictions, and warnings about where they may be wrong."""
