"""Pure rules: what a file says, how that merges with the library, and what its new tail is."""
