"""From a net to a quad surface and its bound."""
