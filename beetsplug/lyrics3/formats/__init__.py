"""Turn the bytes of each tag format into immutable records, and back.

There is a module for each format. None of them reads or writes a file, or knows about beets.
"""
