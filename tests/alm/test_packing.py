"""What is sent to a cluster, and what comes back."""

import numpy as np
import pytest

from alm.cluster.packing import pack, pack_job, pack_result, unpack
from alm.models import Wilkie

TABLE = np.random.default_rng(1).normal(size=(40, 300))
VIEWS = {
    "turned": TABLE.T,
    "some columns": TABLE[:, 10:200],
    "turned and thinned": TABLE.T[::3, 1:],
    "backwards": TABLE[::-1, ::-2],
    "repeated": np.broadcast_to(TABLE[0], (1_000, 300)),
}


@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_an_array_keeps_its_layout_and_so_the_last_digits_of_its_sums(view):
    content = pack(view)
    found = unpack(content)
    assert np.array_equal(found, view)
    assert (found.strides, found.flags.writeable, found.sum()) == (view.strides, view.flags.writeable, view.sum())
    assert len(content) < 1.01 * TABLE.nbytes


def test_a_result_refers_to_the_original_of_what_was_sent():
    model = Wilkie()
    content, met = pack_job(lambda: [model, model.replace()], post=None)
    function, copies = unpack(content)
    same, other = unpack(pack_result(function(), copies), met)
    assert same is model
    assert other is not model
    assert other == model
