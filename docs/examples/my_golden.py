import numpy as np

M, q, phi = np.array([[0, 1], [-1, 0]]), np.array([-1 / 2, 1 / 3]), (1 + 5**0.5) / 2
x = xbar = np.ones(2)
states = [x]
for _ in range(50):
    xbar = ((phi - 1) * x + xbar) / phi
    x = np.clip(xbar - 0.5 * (M @ x + q), 0, 1)
    states.append(x)
np.save("golden.npy", states)
