"""The limit surface near a cell: patch types, their matrices, limit points and normals."""
