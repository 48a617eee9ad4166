"""The one exception that bad input raises."""


class RefineError(ValueError):
    """Input that cannot be refined. The message names the cause, the element and the remedy."""
