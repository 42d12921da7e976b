"""What a hop costs: link budgets and fading."""
