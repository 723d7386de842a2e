//! Fast isogeometric boundary elements for Laplace and Helmholtz problems on CAD surfaces
