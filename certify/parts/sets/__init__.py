"""What is known of each set. `base` lists the questions; `ball` is a full example."""
