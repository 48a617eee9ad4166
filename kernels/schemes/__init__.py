"""The schemes and their parameters. No numpy here: Blender loads this package at start."""
