import pytest
from brute_force import ORDERS


@pytest.fixture(params=[True, False], ids=["one_root", "any_roots"])
def single_root(request):
    return request.param


@pytest.fixture(params=ORDERS, ids=["arcs", "siblings", "grandparents"])
def order(request):
    return request.param


@pytest.fixture(params=[True, False], ids=["projective", "crossing"])
def projective(request):
    return request.param
