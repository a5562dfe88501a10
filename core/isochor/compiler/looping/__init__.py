"""Sums over many species, which are traced once and run as loops."""
