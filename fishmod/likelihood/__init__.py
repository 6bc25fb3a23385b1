"""Maximum likelihood: submodels, the search, what can be estimated, and profile limits."""
