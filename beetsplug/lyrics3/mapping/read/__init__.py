"""Decode what an MP3 holds, and choose the best value for each field."""
