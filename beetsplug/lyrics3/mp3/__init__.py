"""Represent an open MP3: its ID3v2 frames, and what a save makes of both ends of the file.

Nothing in this package knows about the library.
"""
