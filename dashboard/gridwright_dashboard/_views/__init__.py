"""Results as charts, tables and words. The pages and the report share them."""
