"""What the three steps make: a user's fields on a periodic box, on a region with open edges, or as maps of height."""
