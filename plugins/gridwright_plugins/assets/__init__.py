"""Built-in assets, one technology a module."""
