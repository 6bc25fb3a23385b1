"""Tests of a fitted capture model."""
