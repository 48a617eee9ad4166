"""Bounds for every mesh scheme. docs/proofs/meshes.md has the argument."""
