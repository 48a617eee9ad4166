"""Schemes that split each triangle in four."""
