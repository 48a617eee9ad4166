"""The one exception that bad input raises."""

from typing import Any


class RefineError(ValueError):
    """Input that cannot be refined. The message names the cause, the element and the remedy."""

    # The numbers of the input's points that are meant, where they can be selected.
    points: Any = None
