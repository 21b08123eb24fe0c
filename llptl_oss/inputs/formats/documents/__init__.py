"""JSON: lists of objects, and the replies of routing engines."""
