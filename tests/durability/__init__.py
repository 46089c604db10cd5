"""Tests that nothing is lost: kills, failing disks, undo, and what earlier releases stored."""
