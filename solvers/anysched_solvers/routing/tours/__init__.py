"""Long symmetric tours. PyVRP cannot reverse a part of a route, and needs a whole matrix."""
