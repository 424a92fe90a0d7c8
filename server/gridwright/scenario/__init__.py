"""A scenario's schema, its overrides, and the checked problem that the stages work on."""
