"""What is checked at the door: coordinates, indices, sizes."""
