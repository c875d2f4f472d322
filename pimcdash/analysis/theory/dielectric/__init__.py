"""RPA and STLS for fictitious identical particles, in a periodic box and in infinite matter."""
