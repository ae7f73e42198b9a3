"""Check and code the columns once, into an immutable `Trial`."""
