"""Map data: GIS layers, GeoJSON, KML and rasters."""
