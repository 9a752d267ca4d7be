"""What parts use when they have no closed form: pivoting, Newton's method and derivatives."""
