"""Stage 1. Cut a trace into chunks that any process can judge alone.

chunks      the cutting, with the parameters that the trace records
columns     a chunk's values, as each arithmetic needs them
memory      keeps one chunk's memory for the next
"""
