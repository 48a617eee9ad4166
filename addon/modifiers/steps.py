"""One of our modifiers during one update."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...kernels.geometry import MeshData
from . import stored, writing
from .inputs import Inputs
from .runs import Run


@dataclass
class Step:
    modifier: Any
    place: int
    run: Run
    # Whether the outcome is another than the first pass showed.
    changed: bool = False
    # Warnings about the stack, beside the outcome's own.
    notes: list[str] = field(default_factory=list)
    # What the panel says while the work is put off to the next update.
    waiting: str = ""
    # Whether the object needs one more update.
    is_behind: bool = False
    # Whether the second pass will feed the modifier exactly what was read.
    exact: bool = False

    def preview(self, depsgraph: Any) -> bool:
        """Let a replay that starts here see the new outcome. Returns whether there can be one."""
        host, key = self.modifier.id_data, stored.RESULTS[depsgraph.mode][0]
        copy = host.evaluated_get(depsgraph).modifiers[self.place]
        result = Inputs(copy)[key]
        outcome = self.run.outcome
        if host.type != "MESH" or outcome is None or not isinstance(outcome.geometry, MeshData):
            return False
        if result is None or not result.is_evaluated or result.type != "MESH":
            return False
        if self.run.holds(key, result.original) is not outcome:
            writing.write(result, outcome, None)
        # Such a replay feeds the modifier the object's own data.
        Inputs(copy).set_stamp(depsgraph.mode, stored.Stamp(trust=stored.Trust.ANY))
        return True


def last_with_outcome(steps: Sequence[Step]) -> Step | None:
    """A modifier that failed passes its input on, as if it were not there."""
    return next((step for step in reversed(steps) if step.run.outcome is not None), None)
