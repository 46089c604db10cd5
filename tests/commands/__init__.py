"""Tests that run real `beet` commands on real files and a real library."""
