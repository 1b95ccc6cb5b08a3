"""Comodulograms, whole and over time."""
