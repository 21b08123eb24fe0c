import numpy as np

from llptl_oss.app.work.packing import Packer


def test_a_large_array_crosses_once_while_it_is_in_use():
    ours, theirs, sizes = Packer(), Packer(), []
    first, second = np.arange(200_000.0), np.ones(200_000)
    for value in ([first], [first, first[:3]], [second, first], [second], [first]):
        head, *rest = map(bytes, ours.pack(value))
        sizes.append(len(b"".join([head, *rest])) // first.nbytes)
        received = theirs.unpack(head, rest)
        assert all(np.array_equal(*pair) for pair in zip(received, value, strict=True))
    assert sizes == [1, 0, 1, 0, 1]
