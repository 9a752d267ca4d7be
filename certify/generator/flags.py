"""Why a case is in a file."""

FLAGS = {
    "start": "Step 0 from the problem's start. Catches a wrong first step, or k counted from 1.",
    "orbit": "A state close to the problem's own run. Catches errors that real runs meet.",
    "branch": "The input takes a branch that others may not. Catches a missing or wrong case.",
    "boundary": "A comparison's two sides are equal, to rounding. Catches < for <=, and 0/0.",
    "near-boundary": "Just to one side of a branch point. Catches a misplaced threshold.",
    "collinear": "x lies on the line from x0 through an iterate. Catches faults at parallel cuts.",
    "tie": "A tie allows the results in `alternatives` too. Catches code that mixes two answers.",
    "fixed-point": "The step leaves the input where it is. Catches code that moves such a point, "
    "or divides by its zero displacement.",
    "zero": "The input is 0, or the nearest that it may be. Catches division by a zero norm.",
    "data": "The input is one of the problem's own vectors, such as a ball's centre. Catches 0/0.",
    "repeated-entries": "Entries are equal in size, or 0. Catches faults in sorting and in signs.",
    "integer": "Every entry is a whole number. Pass it as an integer array too, to catch a "
    "result that takes its input's type.",
    "large": "The input is far larger than the data. Catches fixed brackets and iteration limits.",
    "small": "The input is very near 0 or a fixed point. Catches absolute tolerances.",
    "mixed-scale": "The entries differ widely in size. Catches inner solves that stop early.",
    "late": "k is large. Catches a schedule or a control that drifts, or ends.",
    "undefined": "The step has no result, and the case has `error`. Catches a made-up answer.",
    "random": "Drawn at random. Catches a wrong formula.",
}
