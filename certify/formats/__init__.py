"""Files: problems, traces, reports and fixtures."""
