"""One open MP3: its ID3v2 frames, and what a save makes of both its ends. It knows no library."""
