"""How long animals stay, from the span of their captures."""
