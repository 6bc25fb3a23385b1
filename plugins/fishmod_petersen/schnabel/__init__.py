"""A series of samples, each examined for marks and then marked."""
