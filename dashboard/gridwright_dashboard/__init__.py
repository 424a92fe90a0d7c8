"""The package reserved for the dashboard, which may use `gridwright.client` alone."""
