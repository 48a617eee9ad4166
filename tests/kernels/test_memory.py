import numpy as np
import pytest

from subdivkit.kernels.memory import room


@pytest.mark.parametrize("shape", [0, 5, (7, 3), 2**21 + 1, (2**20 + 1, 3)])
@pytest.mark.parametrize("dtype", [np.int32, np.float64])
def test_room_is_like_an_empty_array_and_starts_on_a_huge_page_if_large(shape, dtype):
    array, plain = room(shape, dtype), np.empty(shape, dtype)
    assert (array.shape, array.dtype, array.strides) == (plain.shape, plain.dtype, plain.strides)
    assert array.flags.writeable
    assert array.nbytes < 2**23 or array.ctypes.data % 2**21 == 0
