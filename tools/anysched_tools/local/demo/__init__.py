"""`anysched demo`: one burst of rosters under each controller, side by side."""
