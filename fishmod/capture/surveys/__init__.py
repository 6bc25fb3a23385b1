"""A capture model applied to the animals of a survey."""
