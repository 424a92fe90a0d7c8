"""The Plan stage: from a scenario to candidates."""
