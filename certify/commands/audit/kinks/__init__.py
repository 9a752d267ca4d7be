"""At a kink a program may take any subgradient. Find the one that it took, or exclude them all.

choice    name each subgradient by coefficients, and take a step with them
search    fit the coefficients to a recorded step
boxes     prove that no coefficients fit
"""
