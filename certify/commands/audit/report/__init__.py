"""The last stage. Fold what the chunks showed into a report.

findings    what a stretch of steps showed
reporting   the report's claims, details and notes
summary     who is at fault, and what to do
"""
