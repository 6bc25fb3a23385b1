"""Trouser, twin and alternate hauls: a test gear beside a control that keeps every fish."""
