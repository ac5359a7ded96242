"""What client and server say to each other, as Python values and on the wire."""
