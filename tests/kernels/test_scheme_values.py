import dataclasses
import pickle

import pytest

import subdivkit as sk

SCHEMES = [
    (sk.TenPoint(), sk.TenPoint(0.52)),
    (sk.TrigBoxSpline(), sk.TrigBoxSpline(polygons="centre")),
    (sk.TrigDooSabin(), sk.TrigDooSabin(0.1)),
    (sk.Ternary(), sk.Ternary("approximating")),
    (sk.CornerCut(), sk.CornerCut([0.1, 0.2])),
    (sk.NonlinearFourPoint(), sk.NonlinearFourPoint(3.5)),
]


@pytest.mark.parametrize(("default", "other"), SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_schemes_are_frozen_values(default, other):
    copies = pickle.loads(pickle.dumps(other)), dataclasses.replace(other)
    assert {other, *copies} == {other} and other != default
    assert sum(default == scheme for scheme, _ in SCHEMES) == 1
    fields = [f"{f.name}={getattr(other, f.name)!r}" for f in dataclasses.fields(other)]
    assert repr(other) == f"{type(other).__name__}({', '.join(fields)})"
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(other, dataclasses.fields(other)[0].name, 0.3)
