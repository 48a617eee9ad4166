"""Nets that are no full grid: their arcs, their cells, and the patches that fill those."""
