"""The last stage. Fold what the chunks showed into a report."""
