"""Change a file so that no fault can damage it, and keep its old tails for `restore`."""
