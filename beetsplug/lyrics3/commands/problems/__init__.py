"""Find the problems that `check` reports, and the commands that cure them."""
