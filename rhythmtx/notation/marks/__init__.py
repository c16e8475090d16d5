"""What an editor adds once the notes are on the page. Each pass fills in the score."""
