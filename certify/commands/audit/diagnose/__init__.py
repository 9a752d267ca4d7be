"""Find why a trace fails.

causes         the entry: what is asked, in which order, and the note when nothing is found
rows           a right run whose rows or columns were saved out of place
precision      a right run with fewer digits than it seemed to have
search         tries the suspects, and names those that predict rows they were not fitted to
suspects       what a suspect is: the problem that a faulty program would in fact be solving
data           suspects with other parameters, other data, or a part's impostor
steps/         suspects with a mutated step, and neighbouring methods
mistakes       the suspects that are known by name; wrong_steps has those written by hand
replay, fits   take recorded steps again in floats, and fit a suspect's unknown numbers
inner_solves   an iteration inside the step that stops early
"""
