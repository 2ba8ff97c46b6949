"""`anysched demo`: one burst of rosters under each controller, side by side; then a rush."""
