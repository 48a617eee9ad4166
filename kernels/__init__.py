"""The mathematics: numpy and numba only, never bpy. Private; use the names in `subdivkit`."""
