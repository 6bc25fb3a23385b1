"""Maximum likelihood for each kind of capture model."""
