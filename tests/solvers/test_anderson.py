import numpy as np

from scvx.solvers._anderson import Anderson


def test_a_few_slow_modes_cost_only_a_few_steps():
    rates, target = np.repeat([0.1, 0.9, 0.99], 4).reshape(3, 4), np.arange(12.0).reshape(3, 4)
    mixer, point = Anderson(12), np.zeros((3, 4))
    for _ in range(15):
        image = target + rates * (point - target)
        point = mixer.next_point(image, image - point)
    np.testing.assert_allclose(point, target, atol=1e-6)


def test_a_residual_that_is_constant_or_zero_gives_the_plain_step():
    mixer = Anderson(2)
    for step, size in enumerate([1.0, 1.0, 1.0, 0.0, 0.0]):
        image = np.full((1, 2), float(step))
        np.testing.assert_array_equal(mixer.next_point(image, np.full((1, 2), size)), image)


def test_a_leap_that_raises_the_residual_is_undone():
    mixer, one = Anderson(1), np.ones((1, 1))
    mixer.next_point(1 * one, 1 * one)
    assert mixer.next_point(1.9 * one, 0.9 * one) > 9
    assert mixer.next_point(4 * one, -6 * one) == 1.9
    assert mixer.next_point(2.7 * one, 0.8 * one) == 2.7
