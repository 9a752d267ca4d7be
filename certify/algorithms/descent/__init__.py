"""String averaging and hybrid steepest descent (Cegielski and Zalas)."""
