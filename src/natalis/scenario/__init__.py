"""What the user states: the schema, its checks, and scenario files."""
