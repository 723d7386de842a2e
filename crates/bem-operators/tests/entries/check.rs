//! The comparison of one pair's assembled blocks with the reference, entry by entry.

use bem_operators::Operator::{DoubleLayer, Hypersingular, SingleLayer};
use bem_operators::work::{Rule, RuleTaken, rules_taken};
use bem_operators::{Assembler, Equation, Helmholtz, InstructionSet, Laplace, Operator, Space, Storage};
use num_complex::Complex64;

use crate::elementary::Random;
use crate::pairs::Shape;
use crate::reference::{Matrices, Reference};
use crate::sheet::Sheet;

/// Each takes other code: the single layer needs no tangents, and only without `W` are tables folded.
const SETS: [&[Operator]; 3] =
    [&[SingleLayer], &[SingleLayer, DoubleLayer], &[SingleLayer, DoubleLayer, Hypersingular]];

/// A tolerance at which most panels are integrated whole, and one at which small faults show.
const LOOSE: f64 = 1e-5;
const TIGHT: f64 = 1e-9;

/// How far the instruction sets may differ where they take the same points.
const ROUND_OFF: f64 = 1e-10;

const SAUTER_SCHWAB: [Rule; 4] =
    [Rule::IdenticalElements, Rule::CommonEdge, Rule::CommonVertex, Rule::NearElements];

const FORMS: [&str; 4] = ["V", "K", "K′", "W"];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Case {
    pub(crate) shape: Shape,
    pub(crate) degree: usize,
    /// Zero for Laplace's equation.
    pub(crate) wavenumber: Complex64,
    /// The rules that the pair is there for, each of which must be taken.
    pub(crate) rules: &'static [Rule],
}

type Matrix = Vec<Vec<Complex64>>;

fn assemble<E: Equation>(space: &Space, equation: E, operators: &[Operator], tolerance: f64) -> Vec<Matrix> {
    let assembler = Assembler::new(space, equation).tolerance(tolerance).storage(Storage::Dense);
    let entries = |matrix: bem_operators::OperatorMatrix<E::Value>| {
        assert!(matrix.doubts().is_empty());
        let (dense, all) = (matrix.as_dense().unwrap(), 0..space.dimension());
        all.clone().map(|i| all.clone().map(|j| dense.get(i, j).into()).collect()).collect()
    };
    assembler.assemble_all(operators).unwrap().into_iter().map(entries).collect()
}

/// The reference's own error beside a pole, as found by giving it more points.
const REFERENCE_AT_A_POLE: f64 = 5e-7;

impl Case {
    /// The bound on an entry's error.
    ///
    /// The tolerance is for functions that the splines resolve, which a single spline is not. The rules give its highest terms
    /// fewer digits, and the tighter the tolerance, the more that shows: up to half a digit for each degree.
    /// Panels that are apart get no such allowance.
    fn bound(&self, tolerance: f64) -> f64 {
        if self.rules.contains(&Rule::Tensor) {
            return tolerance;
        }
        const AT_THE_TIGHT_TOLERANCE: [f64; 9] = [10.0, 20.0, 60.0, 200.0, 600.0, 2e3, 6e3, 6e3, 6e3];
        let factor = if tolerance == LOOSE { 20.0 } else { AT_THE_TIGHT_TOLERANCE[self.degree] };
        factor * tolerance + if self.shape.has_pole() { REFERENCE_AT_A_POLE } else { 0.0 }
    }
}

/// A case, with its reference.
struct Comparison {
    case: Case,
    sheets: [Sheet; 2],
    exact: Matrices,
    /// The diagonal of the mass matrix.
    masses: Vec<f64>,
}

impl Comparison {
    fn new(case: Case, seed: u64) -> Self {
        let sheets = case.shape.sheets(case.degree, &mut Random(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        let reference = Reference {
            sheets: sheets.each_ref(),
            wavenumber: case.wavenumber,
            is_touching: case.shape.is_touching(),
            // Degree 0 has the tightest bound.
            points: if case.degree == 0 { 10 } else { 8 + case.degree * 2 / 3 },
        };
        let (exact, mass) = (reference.matrices(), sheets[0].space.mass_matrix(1e-6).unwrap());
        let diagonal = |i: usize| mass.row(i).iter().find(|&&(j, _)| j == i).unwrap().1;
        Self { case, exact, masses: (0..mass.rows()).map(diagonal).collect(), sheets }
    }

    /// The operators' matrices. The rules that were taken between the two sheets are added to `rules`.
    fn assemble(
        &self,
        set: InstructionSet,
        operators: &[Operator],
        tolerance: f64,
        rules: &mut Vec<Rule>,
    ) -> Vec<Matrix> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).start_handler(move |_| set.pin_thread());
        let (space, wavenumber, mut found) = (&self.sheets[0].space, self.case.wavenumber, Vec::new());
        let taken = pool.build().unwrap().install(|| {
            assert_eq!(InstructionSet::current(), set);
            rules_taken(|| {
                found = match wavenumber == Complex64::ZERO {
                    true => assemble(space, Laplace, operators, tolerance),
                    false => assemble(space, Helmholtz::new(wavenumber).unwrap(), operators, tolerance),
                }
            })
        });
        let patches = self.sheets.each_ref().map(|sheet| sheet.patch);
        let is_compared = |&(_, [a, b]): &RuleTaken| [a.min(b), a.max(b)] == patches;
        rules.extend(taken.into_iter().filter(is_compared).map(|(rule, _)| rule));
        found
    }

    /// The blocks between the two sheets of `V`, `K`, `K′` and `W`, as far as they were `found`.
    fn blocks(&self, found: &[Matrix]) -> Vec<Matrix> {
        let [rows, columns] = self.sheets.each_ref().map(|sheet| sheet.space.unknowns(sheet.patch));
        let block = |form: usize| {
            let entry = |i: usize, j: usize| match form {
                0 | 1 => found[form][i][j],
                2 => found[1][j][i],
                _ => found[2][i][j],
            };
            rows.clone().map(|i| columns.clone().map(|j| entry(i, j)).collect()).collect()
        };
        (0..[1, 3, 4][found.len() - 1]).map(block).collect()
    }

    /// The largest difference of an entry from that of the `expected` blocks, and the form that it is in.
    ///
    /// It counts relative to `√|Aᵢᵢ Aⱼⱼ|`, so that the small functions of a graded mesh count as much as any. For `K` and `K′`,
    /// `A` is the mass matrix, to which they are added. For `W` it is `|W| + (1 + |κ|²) |V|`, which cannot vanish.
    fn difference(&self, found: &[Matrix], expected: &[Matrix]) -> (f64, &'static str) {
        let mut worst = (0.0, FORMS[0]);
        for (form, (block, expected)) in self.blocks(found).iter().zip(expected).enumerate() {
            let diagonal = |n: usize| match form {
                0 => found[0][n][n].norm(),
                1 | 2 => self.masses[n],
                _ => found[2][n][n].norm() + (1.0 + self.case.wavenumber.norm_sqr()) * found[0][n][n].norm(),
            };
            let [rows, columns] = self.sheets.each_ref().map(|sheet| {
                let all = sheet.space.unknowns(sheet.patch).map(diagonal).enumerate();
                all.filter(|&(own, _)| form != 3 || !sheet.touches_the_pole(own)).collect::<Vec<_>>()
            });
            for &(i, of_row) in &rows {
                for &(j, of_column) in &columns {
                    let difference = (block[i][j] - expected[i][j]).norm() / (of_row * of_column).sqrt();
                    assert!(difference.is_finite(), "{} of {:?}", FORMS[form], self.case);
                    if difference > worst.0 {
                        worst = (difference, FORMS[form]);
                    }
                }
            }
        }
        worst
    }

    /// Holds an instruction set to the reference at a tolerance, and returns its matrices for each of the [`SETS`].
    fn hold(&self, set: InstructionSet, tolerance: f64, rules: &mut Vec<Rule>) -> [Vec<Matrix>; 3] {
        SETS.map(|operators| {
            let found = self.assemble(set, operators, tolerance, rules);
            let ((error, form), bound) = (self.difference(&found, &self.exact), self.case.bound(tolerance));
            assert!(
                error <= bound,
                "{form} of {operators:?} is off by {error:.1e} with {set:?} at {tolerance:e}"
            );
            found
        })
    }

    /// Every instruction set takes the loose tolerance. The tight one is slow, so the narrower sets take it only on single
    /// elements. On others they must agree with the widest set, unless Sauter and Schwab's rule is taken: its lanes all get the
    /// points of the largest cell among them, so it depends on the registers' width.
    fn run(&self) {
        let mut of_widest = None;
        for set in InstructionSet::available().into_iter().rev() {
            let mut rules = Vec::new();
            let loose = self.hold(set, LOOSE, &mut rules);
            let depends_on_width = rules.iter().any(|rule| SAUTER_SCHWAB.contains(rule));
            for rule in self.case.rules {
                assert!(rules.contains(rule), "{set:?} took {rules:?}, but not {rule:?}");
            }
            if of_widest.is_none() || self.case.shape.elements == [1, 1] {
                self.hold(set, TIGHT, &mut rules);
            }
            let widest = of_widest.get_or_insert_with(|| loose.each_ref().map(|found| self.blocks(found)));
            for (found, widest) in loose.iter().zip(widest).filter(|_| !depends_on_width) {
                let (difference, form) = self.difference(found, widest);
                assert!(
                    difference <= ROUND_OFF,
                    "{form} with {set:?} is {difference:.1e} from that of the widest set"
                );
            }
        }
    }
}

/// Compares each case, the first from this seed and the others from the next ones.
pub(crate) fn check(first_seed: u64, cases: &[Case]) {
    for (&case, seed) in cases.iter().zip(first_seed..) {
        // The last of these lines names the case that has failed.
        println!("seed {seed}: {case:?}");
        Comparison::new(case, seed).run();
    }
}
