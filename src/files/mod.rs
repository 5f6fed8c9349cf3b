//! Archives to and from the world: folders, tars and zips.
