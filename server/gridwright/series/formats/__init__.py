"""Files that are recognised by their content."""
