//! NURBS patches, multipatch surfaces, their topology, and exact shapes
