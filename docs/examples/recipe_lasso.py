import numpy as np

import certify

random = np.random.default_rng(0)
A, b = random.normal(size=(50, 100)), random.normal(size=50)
gamma = 0.9 / np.linalg.norm(A, 2) ** 2
problem = {
    "algorithm": "fista",
    "problem": {
        "f": {"type": "least-squares", "matrix": A, "rhs": b},
        "g": {"type": "l1", "weight": 2},
    },
    "parameters": {"gamma": gamma},
    "start": {"x": np.zeros(100)},
}

x = y = np.zeros(100)
t, states = 1, [x]
for _ in range(100):
    v = y - gamma * A.T @ (A @ y - b)
    new, t_new = np.sign(v) * np.maximum(abs(v) - 2 * gamma, 0), (1 + np.sqrt(1 + 4 * t**2)) / 2
    x, y, t = new, new + (t - 1) / t_new * (new - x), t_new
    states.append(x)

print(certify.audit(problem, states).verdict)
