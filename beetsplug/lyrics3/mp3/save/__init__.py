"""Work out the new ID3v2 tag and the new tail of an open MP3. Nothing here writes to disk."""
