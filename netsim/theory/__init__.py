"""The theory applied to a scenario: plans, both predictions, and where they should not be trusted."""
