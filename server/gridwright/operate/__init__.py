"""The Operate stage: from candidates to their dispatch."""
