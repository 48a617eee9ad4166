"""Refines a mesh from end to end: check, plan, points, bounds, attributes."""
