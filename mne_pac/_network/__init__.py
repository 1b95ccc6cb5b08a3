"""Coupling between channels, and the edges that a group has in common."""
