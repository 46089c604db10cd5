"""Find a track's companions, which are its linked images and its sidecar, and move them with it."""
