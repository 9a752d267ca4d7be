"""Progressive decoupling (Moudafi and Lehdili)."""
