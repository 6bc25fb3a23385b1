"""Gillnets and hooks: several sizes fished side by side, of which none keeps every fish."""
