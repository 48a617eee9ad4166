"""What all mesh schemes share: from any polygons to a plan, and attributes along with them."""
