"""What is known of each operator. `base` lists the questions."""
