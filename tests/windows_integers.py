"""Importing this before `subdivkit` gives it the default integer of numpy 1 on Windows: 32 bits.

Calls outside kernels are rewritten, so that numpy's constructors and sums return int32 wherever
they would there. Integers made by operators alone, as in ``flags * 2``, are not narrowed.
Any test can be run this way, with ``pytest -p windows_integers``.
"""

import ast
import builtins
import sys
from importlib.machinery import PathFinder, SourceFileLoader

import numpy as np

_MAKERS = (
    "arange array asarray asanyarray ascontiguousarray atleast_1d full zeros ones empty indices "
    "fromiter append concatenate stack column_stack hstack vstack repeat tile diff where meshgrid"
)
_SUMS = ("sum", "cumsum", "prod", "cumprod", "astype")
_NARROWED = {getattr(np, name) for name in (*_MAKERS.split(), *_SUMS[:-1])}
_KERNELS = ("kernel", "in_place", "inlined", "parallel")


def _is_wide(value):
    if isinstance(value, list | tuple):
        return any(map(_is_wide, value))
    if isinstance(value, np.ndarray | np.generic):
        value = value.dtype
    return (
        isinstance(value, type | np.dtype) and value is not int and value in (np.int64, np.uint32)
    )


def _on_windows(function):
    name, owner = getattr(function, "__name__", ""), getattr(function, "__self__", None)
    is_method = isinstance(owner, np.ndarray) and name in _SUMS
    if not is_method and not (vars(np).get(name) is function and function in _NARROWED):
        return function

    def narrowed(*arguments, **keywords):
        result = function(*arguments, **keywords)
        given = [*arguments, *keywords.values(), None if name == "astype" else owner]
        if getattr(result, "dtype", None) != np.int64 or _is_wide(given) or "out" in keywords:
            return result
        if name == "where" and len(arguments) == 1:
            return result
        small = result.astype(np.int32)
        # Constructors widen for a number that needs it; sums wrap round.
        return small if name in _SUMS or np.array_equal(small, result) else result

    return narrowed


class _Rewriter(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        is_kernel = any(ast.unparse(item).startswith(_KERNELS) for item in node.decorator_list)
        return node if is_kernel else self.generic_visit(node)

    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute):
            node.func = ast.Call(ast.Name("_on_windows", ast.Load()), [node.func], [])
        return node


def rewritten(source, path):
    tree = ast.fix_missing_locations(_Rewriter().visit(ast.parse(source)))
    return compile(tree, path, "exec")


class _Loader(SourceFileLoader):
    def get_code(self, name):
        return rewritten(self.get_data(self.path), self.path)


class _Finder(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        spec = super().find_spec(name, path, target) if name.startswith("subdivkit.") else None
        if spec is not None and spec.origin:
            spec.loader = _Loader(name, spec.origin)
        return spec


builtins._on_windows = _on_windows
sys.meta_path.insert(0, _Finder)
