"""JSON Schemas for problems, reports and fixture files, and the script that builds them."""
