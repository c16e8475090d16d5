"""Ways to check a result by eye and ear: engravings, previews and self-contained pages."""
