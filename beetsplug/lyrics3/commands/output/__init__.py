"""Format changes, comparisons and lists of tracks for the terminal."""
