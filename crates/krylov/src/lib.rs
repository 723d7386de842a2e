//! CG and GMRES, real and complex, on any linear operator
