"""Playing a sized plan parcel by parcel, first come, first served."""
