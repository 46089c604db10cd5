"""Work out the new tail of an MP3 from the values that it should hold."""
