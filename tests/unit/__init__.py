"""Tests of rules that need no `beet` process. `make quick` runs them."""
