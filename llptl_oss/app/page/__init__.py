"""What the page is sent: its form, its panels and its map."""
