"""Tables, JSON and GeoJSON, and writing them safely."""
