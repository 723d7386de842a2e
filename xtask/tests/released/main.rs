//! Clients that use every public item of each release, with its exact types. The test is that they compile.

#![allow(
    unused,
    mismatched_lifetime_syntaxes,
    clippy::all,
    reason = "the clients are generated, and never run"
)]

#[rustfmt::skip]
mod v0_1 {
    mod bem_operators;
    mod cad_io;
    mod h2_fmm;
    mod isobem;
    mod krylov;
    mod nurbs_geom;
    mod quadrature;
    mod splines;
}
