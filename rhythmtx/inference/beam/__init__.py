"""A beam search that puts timed events on a grid of ticks, while it tracks their clock."""
