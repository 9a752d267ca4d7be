"""One folder for each paper, with all that is known of it. `registry` names every algorithm."""
