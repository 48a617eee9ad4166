"""Subdivision of polygons: arrays of points, splines and chains of mesh edges."""
