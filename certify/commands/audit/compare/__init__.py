"""Stage 3. Compare each recorded step with the true one. `conformity` is the way in.

tolerance     the rule
defects       how far one branch of the step is from the trace, entry by entry
screening     all branches of a chunk, in the batched arithmetic
rows          one step that is left open, rigorously; `mismatches` writes its witness
evidence      whether the trace could have failed, and whether its defects add up
start         row 0
converged     two steps that have no useful bound once they have converged
choices       the operators of a random control
minimisers    a prox that may be only a local minimiser
expectations  the results that conform, for test vectors
"""
