"""Bytes to frozen records and back, one module a format. No I/O, beets or mutagen."""
