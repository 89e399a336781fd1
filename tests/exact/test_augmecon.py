import itertools

import numpy as np
import pytest

import chainhedge as ch
from chainhedge.exact.augmecon import Answer, sweep_grid


def efficient(points):
    distinct = np.unique(points, axis=0)
    return sorted(p.tolist() for p in distinct if (distinct <= p).all(axis=1).sum() == 1)


@pytest.mark.parametrize(("objectives", "seed"), [(2, 0), (2, 1), (3, 2), (3, 3)])
def test_the_front_of_a_small_knapsack_is_that_of_enumeration(objectives, seed):
    rng = np.random.default_rng(seed)
    profit, weight = rng.integers(1, 20, (objectives, 9)), rng.integers(1, 20, (1, 9))
    picks = np.array(list(itertools.product((0, 1), repeat=9)))
    fitting = picks[picks @ weight[0] <= 40]
    front = ch.mip_front(-profit, weight, row_upper=40, upper=1)
    assert front.complete
    assert sorted(front.objectives.tolist()) == efficient(-fitting @ profit.T)
    assert (front.solutions @ -profit.T == front.objectives).all()
    assert front.saved > 0


@pytest.mark.slow
def test_the_published_front_of_the_smallest_knapsack(shared):
    profit, weight, room, published = (
        np.loadtxt(shared / f"public/knapsack/2kp50/{name}.csv", delimiter=",", skiprows=1)[:, 1:]
        for name in ("c", "a", "b", "pareto_sols")
    )
    front = ch.mip_front(-profit, weight, row_upper=room.ravel(), upper=1)
    assert sorted((-front.objectives).tolist()) == sorted(published.tolist())
    assert len(published) == 35


@pytest.mark.parametrize(("proven", "solves"), [(True, 1), (False, 4)])
def test_only_proven_infeasibility_ends_the_grid_early(proven, solves):
    asked = []

    def without_solution(questions):
        asked.extend(questions)
        return [Answer(None, proven)]

    sweep_grid(without_solution, [np.array([4.0, 3.0, 2.0, 1.0])], np.ones(2))
    assert len(asked) == solves


def test_objectives_that_agree_give_one_point():
    front = ch.mip_front([[1, 2], [2, 4]], [[1, 1]], row_lower=3, points=5)
    assert front.objectives.tolist() == [[3, 6]]


def test_an_exact_front_needs_whole_objectives():
    with pytest.raises(ch.InputError, match="whole values"):
        ch.mip_front([[0.5, 1], [1, 0]], [[1, 1]], row_lower=1)


def test_a_front_beyond_the_solvers_resolution_is_feasible_and_not_called_complete():
    front = ch.mip_front([[-1, 0], [0, -1]], [[1e8, 1e8 + 1]], row_upper=2e8, upper=1)
    assert (front.solutions.sum(axis=1) <= 1).all()
    items = np.arange(6)
    front = ch.mip_front([1e8 + items, 1e8 - items], [[1] * 6], row_lower=1, row_upper=1, upper=1)
    assert not front.complete or len(front.objectives) == 6
