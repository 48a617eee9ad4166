"""Smooth surfaces through scattered points."""
