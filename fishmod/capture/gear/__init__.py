"""Gear without a cover: the SELECT method, which models how each length's catch is shared."""
