"""The weights of every scheme as its paper prints them. No mesh, and no curve."""
