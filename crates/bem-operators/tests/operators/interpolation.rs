//! The paper's compression against dense matrices.

use bem_operators::{Assembler, Compression, Equation, Error, Helmholtz, Laplace, Operator, Space, Storage};
use nurbs_geom::shapes;

use crate::{error, rough};

/// The error of a product at each degree of interpolation.
fn errors<E: Equation, const N: usize>(assembler: Assembler<'_, E>, degrees: [Option<usize>; N]) -> [f64; N] {
    let dense = assembler.clone().storage(Storage::Dense).assemble(Operator::SingleLayer).unwrap();
    let x = rough::<E::Value>(dense.dimension());
    degrees.map(|degree| {
        let compressed = assembler.clone().compression(Compression::Interpolation { degree });
        let matrix = compressed.assemble(Operator::SingleLayer).unwrap();
        assert!(matrix.far_blocks() > 100);
        assert!(error(matrix.diagonal(), dense.diagonal()) < 1e-4);
        error(&matrix.apply(&x).unwrap(), &dense.apply(&x).unwrap())
    })
}

#[test]
fn the_degree_follows_the_tolerance() {
    for (surface, degree, level, tolerance) in
        [(shapes::sphere(), 2, 3, 1e-7), (shapes::fichera(), 0, 3, 1e-5)]
    {
        let space = Space::uniform(&surface, degree, level).unwrap();
        let [laplace] = errors(Assembler::new(&space, Laplace).tolerance(tolerance), [None]);
        let [helmholtz] =
            errors(Assembler::new(&space, Helmholtz::new(2.0).unwrap()).tolerance(tolerance), [None]);
        assert!(laplace.max(helmholtz) < tolerance, "{laplace:e} and {helmholtz:e} at {tolerance:e}");
    }
}

#[test]
fn the_error_falls_geometrically_with_the_degree() {
    let space = Space::uniform(&shapes::torus(), 1, 2).unwrap();
    let [low, middle, high] = errors(Assembler::new(&space, Laplace).tolerance(1e-8), [2, 4, 6].map(Some));
    assert!(low > 10.0 * middle && middle > 10.0 * high, "{low:e}, {middle:e}, {high:e}");
}

#[test]
fn other_operators_are_refused() {
    let space = Space::uniform(&shapes::cube(), 1, 1).unwrap();
    let assembler = Assembler::new(&space, Laplace).compression(Compression::Interpolation { degree: None });
    assert!(matches!(assembler.assemble(Operator::DoubleLayer), Err(Error::Interpolation)));
}
