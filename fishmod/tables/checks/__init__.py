"""What the core checks in the tables that an estimator declares."""
