"""What is known of each function. `base` lists the questions; `huber` and `l1` are examples."""
