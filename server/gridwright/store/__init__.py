"""What is kept in DuckDB."""
