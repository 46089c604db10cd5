"""The files beside a track: its linked images and its sidecar, and the courier that moves them."""
