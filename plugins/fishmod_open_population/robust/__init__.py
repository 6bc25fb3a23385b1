"""Pollock's robust design: closed sessions, with an open population between them."""
