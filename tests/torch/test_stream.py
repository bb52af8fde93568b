import numpy as np
import torch

from nn4pdes import cases
from nn4pdes.torch import Trajectories


def test_points_draw_their_own_numbers_from_a_shared_generator():
    rng = np.random.default_rng(1)

    def make_case(sample):
        return cases.dam_break(8, height=rng.uniform(0.1, 0.4))

    def volumes(workers):
        loader = torch.utils.data.DataLoader(pairs, None, num_workers=workers)
        return [float(before[0].sum()) for before, _ in loader]

    pairs = Trajectories(make_case, {"sample": range(4)}, 0.01, 0.01)
    alone = volumes(0)
    assert len(set(alone)) == 4
    assert volumes(2) == volumes(0) == alone
