"""Search for proofs and counterexamples on a whole class. All of it only guesses.

`certify.checker` derives what is to be proved, and accepts or rejects what is found here.

    texts         a method as the text that the checker reads
    proving       the plans for a claim, and a proof of each obligation
    programs      an obligation as a semidefinite program
    systems       such a program as linear algebra; floats is its solution by Clarabel
    fixed         exact weights, at fixed parameters
    formulas      weights and squares for a whole range; fitting guesses them at `sampling`'s values
    ranges        the signs of rational functions on the range
    squares       LDLᵀ; writing turns it into a certificate's terms
    refuting      counterexamples: `linear` ones first, then `sampled` ones, as `instances`
    sharpest      the best constant
    ties          certificates for `check` and `explain`
    effort        the time limit
"""
