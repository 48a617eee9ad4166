import bpy
import pytest

import subdivkit


@pytest.fixture(autouse=True)
def empty_file():
    """Every test starts in an empty file, with the add-on registered."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    yield
    subdivkit.unregister()
