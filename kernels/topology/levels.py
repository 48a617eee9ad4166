"""The levels of a surface, each made when it is first asked for."""

from ..geometry import Array
from ..rules.rule import Rule, Splitter
from ..runtime import progress
from .cells import Cells


class Levels:
    """Cells, split as far as anyone has asked."""

    def __init__(self, base: Cells, splitter: Splitter) -> None:
        self.splitter = splitter
        self._levels = [base]

    def cells(self, level: int, linked: bool = True) -> Cells:
        if level < len(self._levels) and linked and len(self._levels[level].twin) == 0:
            del self._levels[level:]
        while level >= len(self._levels):
            parent = self.cells(len(self._levels) - 1)
            self._levels.append(self.splitter.split(parent, linked or len(self._levels) < level))
        return self._levels[level]

    def forget_beyond(self, level: int) -> None:
        del self._levels[level + 1 :]


class Pose:
    """Points on each of some Levels, refined as far as anyone has asked."""

    def __init__(self, levels: Levels, rule: Rule, points: Array) -> None:
        self.levels, self.rule = levels, rule
        self._points = [points]

    def points(self, level: int) -> Array:
        while level >= len(self._points):
            done = len(self._points) - 1
            progress.report(f"Level {done + 1}", self.levels.splitter.children ** (done - level))
            self._points.append(self.rule.step(self.levels.cells(done), self._points[done], done))
        return self._points[level]

    def forget_beyond(self, level: int) -> None:
        del self._points[level + 1 :]
