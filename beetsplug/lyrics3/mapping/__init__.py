"""Pure rules: a tail and ID3v2 give values; values and the old tail give the new tail."""
