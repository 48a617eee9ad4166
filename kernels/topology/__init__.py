"""Meshes without their points: repair, half-edges, splitting, and where attributes go."""
