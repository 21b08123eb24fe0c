"""How parcels come and go through the week, and what a locker can therefore take."""
