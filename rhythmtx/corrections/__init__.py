"""The edits file: what a musician says about a take, and what that asks of the search."""
