"""Schemes that work on quads."""
