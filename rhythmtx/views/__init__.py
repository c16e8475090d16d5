"""Pure functions from one score to another. They compose, and no writer knows of them."""
