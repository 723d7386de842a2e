//! A system's product, rows and diagonal against the matrices of its terms.

use std::sync::Arc;

use bem_operators::{
    Assembler, Error, Helmholtz, Integral, Matrices, Space, SparseMatrix, Storage, System, Term,
};
use num_complex::Complex64;
use nurbs_geom::shapes;

use crate::{OPERATORS, error, rough};

/// Picks every third spline, with a weight.
fn every_third(splines: usize, weight: Complex64) -> SparseMatrix<Complex64> {
    SparseMatrix::from_rows(splines, (0..splines).step_by(3).map(|spline| [(spline, weight)]))
}

#[test]
fn product_rows_and_diagonal_are_those_of_the_sum() {
    let space = Space::uniform(&shapes::cylinder(0.5, 6.0).unwrap(), 1, 1).unwrap();
    let (size, [left, right]) = (space.dimension(), [Complex64::new(2.0, 1.0), Complex64::new(0.5, -3.0)]);
    let assembler = Assembler::new(&space, Helmholtz::new(1.0).unwrap()).tolerance(1e-6);
    let [v, k, w] = &assembler.assemble_all(&OPERATORS).unwrap()[..] else { unreachable!() };
    let [v, k, w] = [v, k, w].map(|matrix| matrix.as_dense().unwrap());
    let mass = space.mass_matrix(1e-6).unwrap();
    let entry = |i: usize, j: usize| {
        let m: f64 = mass.row(i).iter().filter(|entry| entry.0 == j).map(|entry| entry.1).sum();
        left * right * (m + 2.0 * v.get(i, j) + 3.0 * k.get(i, j) + 4.0 * k.get(j, i) + 5.0 * w.get(i, j))
    };
    let exact: Vec<Vec<_>> =
        (0..size).step_by(3).map(|i| (0..size).step_by(3).map(|j| entry(i, j)).collect()).collect();

    use Integral::{AdjointDoubleLayer, DoubleLayer, Hypersingular, Mass, SingleLayer};
    let term = |(integral, factor): (Integral, u8)| {
        let term = Term::new(integral).times(f64::from(factor));
        term.test_map(every_third(size, left)).trial_map(every_third(size, right).transposed())
    };
    let terms: Vec<_> = [Mass, SingleLayer, DoubleLayer, AdjointDoubleLayer, Hypersingular]
        .into_iter()
        .zip(1..)
        .map(term)
        .collect();
    let x = rough::<Complex64>(2 * exact.len());
    let vectors: Vec<_> = x.chunks(exact.len()).collect();
    let sum = Assembler::assemble_sum(&[(assembler.clone(), terms.to_vec())], Some(&mass)).unwrap();
    for (i, row) in exact.iter().enumerate() {
        let found: Vec<Complex64> = (0..row.len()).map(|j| sum.as_dense().unwrap().get(i, j)).collect();
        assert!(error(&found, row) < 1e-12);
    }
    for storage in [Storage::Dense, Storage::H2] {
        let system = System::assemble(&assembler.clone().storage(storage), terms.clone()).unwrap();
        for (x, product) in vectors.iter().zip(system.apply_block(&vectors).unwrap()) {
            let expected: Vec<Complex64> =
                exact.iter().map(|row| row.iter().zip(*x).map(|(a, x)| a * x).sum()).collect();
            assert!(error(&product, &expected) < 1e-6);
        }
        assert!(error(&system.diagonal(), &(0..exact.len()).map(|i| exact[i][i]).collect::<Vec<_>>()) < 1e-6);
        match storage {
            Storage::Dense => {
                assert!((0..exact.len()).all(|i| error(&system.row(i).unwrap(), &exact[i]) < 1e-12))
            }
            _ => assert!(system.row(0).is_none()),
        }
    }
}

#[test]
fn terms_that_do_not_fit_are_refused() {
    let space = Space::uniform(&shapes::cube(), 1, 0).unwrap();
    let matrices = Arc::new(Matrices::<Complex64>::new([], Some(Arc::new(space.mass_matrix(1e-3).unwrap()))));
    let refusal = |terms| System::new(Arc::clone(&matrices), terms).err();
    assert!(matches!(refusal(vec![]), Some(Error::MissingMatrix)));
    assert!(matches!(refusal(vec![Term::new(Integral::SingleLayer)]), Some(Error::MissingMatrix)));
    let narrow = Term::new(Integral::Mass).test_map(every_third(24, Complex64::ONE));
    assert!(matches!(
        refusal(vec![Term::new(Integral::Mass), narrow]),
        Some(Error::Length { expected: 24, found: 8 })
    ));
}
