import pytest
import shapes
from mesh_checks import SCHEMES

import subdivkit as sk
from subdivkit.kernels.runtime import progress


def shares_of(job):
    shares = []
    with progress.listening(lambda message, share: shares.append(share)):
        job()
    return shares


def test_parts_nest_and_never_go_back():
    def job():
        with progress.part(0.5, 1.0), progress.part(0.0, 0.5):
            for share in (0.5, None, 0.25, 1.0):
                progress.report("Step", share)

    assert shares_of(job) == [0.625, None, 0.625, 0.75]


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("asked", [{"levels": 3}, {"tolerance": 0.02}], ids=str)
def test_a_mesh_job_only_goes_forward(scheme, asked):
    shares = shares_of(lambda: sk.refine_mesh(*shapes.torus(), scheme, **asked))
    shares = [share for share in shares if share is not None]
    assert len(set(shares)) > 3 and shares == sorted(shares)
    assert 0 <= shares[0] and shares[-1] <= 1
