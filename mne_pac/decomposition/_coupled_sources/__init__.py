"""Pairs of spatial filters, of which one gives a phase and the other an amplitude."""
