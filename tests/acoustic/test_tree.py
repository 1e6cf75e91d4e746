import numpy as np
import pytest

from cribless.acoustic.tree import gather, grow
from cribless.decoding.topology import label_outputs, num_outputs, pair_label

LABELS = 7


def statistics(frames):
    """Units 2 to 4 sound alike, and so do 5 and 6. Unit 2 alone changes after the second group."""
    random = np.random.default_rng(0)
    before, unit = random.integers(1, LABELS, frames), random.integers(2, LABELS, frames)
    features = random.normal(size=(frames, 4))
    features[:, 0] += 5 * (unit >= 5)
    features[:, 1] += 3 * ((unit == 2) & (before >= 5))
    return gather([(pair_label(before, unit, LABELS), features)], LABELS)


def test_the_first_split_is_the_context_that_changes_the_sound():
    tree = grow(statistics(6000), LABELS, leaves=6)
    assert len(set(tree[1:5, 2])) == len(set(tree[5:, 2])) == 1 and tree[1, 2] != tree[5, 2]
    assert all(set(tree[:, unit]) == {2 * unit - 2} for unit in range(3, LABELS))


@pytest.mark.parametrize(("frames", "leaves", "added"), [(6000, 12, 7), (6000, 2, 0), (150, 100, 0)])
def test_leaves_are_limited_by_the_option_and_by_the_data(frames, leaves, added):
    outputs = label_outputs(LABELS, grow(statistics(frames), LABELS, leaves))
    assert set(outputs[1:]) == set(range(num_outputs(LABELS) + added))
