"""`llptl app`: planning on a map in the browser. The page shows what the library answers."""
