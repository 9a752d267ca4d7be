import numpy as np

from certify.testing import fixture_tests

A, b, gamma = np.array([[1.0, 0.0], [0.0, 2.0]]), np.array([3.0, 1.0]), 0.25


def my_step(x):
    v = x - gamma * A.T @ (A @ x - b)
    return np.sign(v) * np.maximum(np.abs(v) - gamma, 0)


test_step = fixture_tests("lasso.json", my_step)
