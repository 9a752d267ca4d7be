import numpy as np

import certify

noisy = np.kron(np.eye(2), np.ones((8, 8))) + np.random.default_rng(0).normal(0, 0.1, (16, 16))
problem = {
    "algorithm": "pdhg",
    "problem": {
        "f": {"type": "least-squares", "matrix": 1, "rhs": noisy},
        "g": {"type": "group-l2", "stack": 2, "weights": 0.1},
        "K": {"type": "differences", "shape": [16, 16]},
    },
    "parameters": {"tau": 0.25, "sigma": 0.25},
    "start": {"x": noisy, "y": np.zeros((2, 16, 16))},
}

images = np.array([state["x"] for state in certify.run(problem, steps=20).iterates])
images[12, 5 * 16 + 9] += 1e-6  # one wrong pixel
print(certify.audit(problem, images, claims="step").claim("step").witness["statement"])
