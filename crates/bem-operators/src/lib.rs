//! Galerkin boundary integral operators for Laplace and Helmholtz on spline spaces
