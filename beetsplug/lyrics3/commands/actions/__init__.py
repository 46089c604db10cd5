"""The actions of `beet lyrics3`. The module of an action has a function `main`."""
