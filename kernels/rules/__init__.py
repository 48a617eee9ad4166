"""One step of each mesh scheme: its masks applied to the cells of a level."""
