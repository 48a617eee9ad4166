"""Defacet: finds the flats, rounds and sharp edges of a tessellated part, and rounds its facets."""
