"""Users' tables: columns, roles, labels, and checks on counts and keys."""
