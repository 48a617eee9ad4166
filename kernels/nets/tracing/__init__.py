"""From loose curves or edges to a net: crossings, order, and shared parameters."""
