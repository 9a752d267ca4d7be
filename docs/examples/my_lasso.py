import numpy as np

A, b, gamma = np.array([[1.0, 0.0], [0.0, 2.0]]), np.array([3.0, 1.0]), 0.25


def write_trace(path, gradient):
    states = [np.array([-2.0, 3.0])]
    for _ in range(30):
        v = states[-1] - gamma * gradient(states[-1])
        states.append(np.sign(v) * np.maximum(np.abs(v) - gamma, 0))
    np.savetxt(path, states, delimiter=",")


write_trace("right.csv", lambda x: A.T @ (A @ x - b))
write_trace("wrong.csv", lambda x: 2 * A.T @ (A @ x - b))
