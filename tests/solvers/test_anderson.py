import numpy as np

from scvx.solvers._anderson import Anderson


def test_a_few_slow_modes_cost_only_a_few_steps():
    rates, target = np.repeat([0.1, 0.9, 0.99], 4).reshape(3, 4), np.arange(12.0).reshape(3, 4)
    mixer, point = Anderson(12), np.zeros((3, 4))
    for _ in range(15):
        image = target + rates * (point - target)
        point = mixer.next_point(image, image - point)
    np.testing.assert_allclose(point, target, atol=1e-6)


def test_a_residual_that_is_constant_or_zero_or_grows_gives_the_plain_step():
    mixer = Anderson(2)
    for step, size in enumerate([1.0, 1.0, 1.0, 5.0, 0.0, 0.0]):
        image = np.full((1, 2), float(step))
        np.testing.assert_array_equal(mixer.next_point(image, np.full((1, 2), size)), image)
