"""The Evaluate stage: from dispatch to costs, metrics and a ranking."""
