//! Every operator, entry by entry, against a plain quadrature on seeded random pairs of patches: for each rule, each
//! instruction set, three kinds of wavenumber and the degrees 0 to 8.

mod check;
mod elementary;
mod pairs;
mod reference;
mod sheet;

use bem_operators::work::Rule::{self, *};
use num_complex::Complex64;

use check::{Case, check};
use pairs::Contact::{self, *};
use pairs::Knots::{self, *};
use pairs::Shape;

const LAPLACE: Complex64 = Complex64::ZERO;
/// Whole patches lie within half of this wave's length.
const LONG: Complex64 = Complex64::new(0.7, 0.0);
const REAL: Complex64 = Complex64::new(4.0, 0.0);
const DAMPED: Complex64 = Complex64::new(2.5, 3.0);

/// On patches about as wide as long.
fn case(contact: Contact, knots: Knots, elements: [usize; 2], degree: usize, wavenumber: Complex64) -> Case {
    Case { shape: Shape { contact, width: 0.8, knots, elements }, degree, wavenumber, rules: &[] }
}

impl Case {
    fn width(self, width: f64) -> Self {
        Self { shape: Shape { width, ..self.shape }, ..self }
    }

    fn by(self, rules: &'static [Rule]) -> Self {
        Self { rules, ..self }
    }
}

#[test]
fn panels_that_are_apart() {
    check(
        100,
        &[
            case(Above(1.0), Random, [2, 2], 0, REAL).by(&[Tensor]),
            case(Above(0.9), Graded, [3, 1], 2, LONG).by(&[Tensor, ShortWave]),
            case(Slit(0.8), Repeated, [2, 1], 4, DAMPED).width(0.1).by(&[Tensor]),
            case(Above(1.2), Random, [1, 1], 8, LAPLACE).by(&[Tensor]),
            case(Above(0.6), Uniform, [1, 1], 1, LAPLACE).by(&[Tensor]),
            case(Slit(0.5), Random, [2, 2], 0, LAPLACE).by(&[Tensor]),
        ],
    );
}

#[test]
fn elements_that_touch() {
    check(
        200,
        &[
            case(Identical, Uniform, [1, 1], 0, DAMPED).by(&[IdenticalElements]),
            case(Identical, Uniform, [1, 1], 3, REAL).width(0.03).by(&[IdenticalElements, SmoothPart]),
            case(Identical, Uniform, [1, 1], 7, LAPLACE).by(&[IdenticalElements]),
            case(Edge, Uniform, [1, 1], 1, LONG).width(0.05).by(&[CommonEdge, SmoothPart, ShortWave]),
            case(Edge, Uniform, [1, 1], 5, DAMPED).by(&[CommonEdge]),
            case(PartOfAnEdge, Uniform, [1, 1], 2, LAPLACE).by(&[CommonEdge, CommonVertex]),
            case(SkewEdge, Random, [1, 2], 2, REAL).by(&[CommonEdge, CommonVertex]),
            case(Vertex, Uniform, [1, 1], 4, REAL).by(&[CommonVertex]),
        ],
    );
}

#[test]
fn elements_that_nearly_touch() {
    check(
        300,
        &[
            case(Slit(1e-3), Uniform, [1, 1], 1, DAMPED).by(&[NearElements]),
            case(Slit(0.05), Uniform, [1, 1], 6, LAPLACE).by(&[NearElements]),
            case(Above(0.01), Uniform, [1, 1], 2, REAL).by(&[NearElements]),
        ],
    );
}

#[test]
fn panels_that_touch() {
    check(
        400,
        &[
            case(Identical, Uniform, [3, 3], 0, LAPLACE).by(&[RelativeTouching, FoldedTable]),
            case(Identical, Uniform, [2, 3], 2, LONG).by(&[RelativeTouching, FoldedTable]),
            case(Identical, Graded, [3, 2], 1, DAMPED).by(&[RelativeTouching]),
            case(Identical, Repeated, [2, 2], 3, REAL).width(0.1).by(&[RelativeTouching, SmoothPart]),
            case(Identical, Random, [2, 1], 8, LAPLACE).by(&[RelativeTouching]),
            case(Edge, Uniform, [2, 2], 4, DAMPED).by(&[RelativeTouching, FoldedTable]),
            case(Edge, Graded, [3, 1], 2, LAPLACE).by(&[RelativeTouching]),
            case(Edge, Random, [1, 2], 6, REAL).by(&[RelativeTouching]),
            case(PartOfAnEdge, Random, [2, 3], 1, REAL).by(&[RelativeTouching]),
            case(Vertex, Random, [2, 2], 3, DAMPED).by(&[RelativeTouching]),
            case(Edge, Uniform, [2, 2], 0, LAPLACE).by(&[RelativeTouching]),
        ],
    );
}

#[test]
fn panels_that_are_graded_deeply() {
    check(
        700,
        &[
            case(Identical, Graded, [5, 1], 2, LAPLACE).by(&[LogarithmicStrip]),
            case(Edge, Graded, [5, 1], 3, REAL).by(&[LogarithmicStrip]),
        ],
    );
}

#[test]
fn panels_that_nearly_touch() {
    check(
        500,
        &[
            case(Slit(0.01), Random, [2, 2], 2, REAL).by(&[RelativeNear]),
            case(Above(0.03), Uniform, [2, 2], 1, LAPLACE).by(&[RelativeNear]),
            case(Slit(0.03), Random, [1, 2], 5, DAMPED).by(&[RelativeNear]),
        ],
    );
}

#[test]
fn patches_with_a_pole() {
    check(
        600,
        &[
            case(Pole, Uniform, [1, 1], 3, LAPLACE).by(&[IdenticalElements]),
            case(Pole, Random, [1, 3], 1, DAMPED).by(&[CommonEdge, NearElements]),
            case(SharedPole, Uniform, [1, 2], 1, LAPLACE).by(&[CommonEdge, NearElements]),
            case(Pole, Uniform, [2, 2], 0, REAL).by(&[IdenticalElements, CommonEdge]),
        ],
    );
}
