"""Stage 1. Cut a trace into chunks that any process can judge alone."""
