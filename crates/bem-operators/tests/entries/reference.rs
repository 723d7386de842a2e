//! A plain quadrature of the Galerkin integrals, which takes nothing from the library but the patches and the knots.
//!
//! Both patches are laid in one plane so that the kernel is singular, or nearly, only where their points coincide there. In
//! each direction a pair of knot spans is cut into strips of `z = y − x`. The product of two strips is halved until it is
//! small beside its distance from the singularity, and takes Gauss's rule; one with the singularity at its corner is first cut
//! into two triangles.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::SurfacePoint;

use crate::elementary::{gauss, splines};
use crate::sheet::Sheet;

/// `V`, `K`, `K′` and `W`, each by `[test function][trial function]`.
pub(crate) type Matrices = [Vec<Vec<Complex64>>; 4];

/// A strip is at most this many times as long as its distance from the singularity.
const LONGEST: f64 = 1.3;

/// The part of `xs × ys` in which `y − x` lies between the ends of `z`, of which the first is nearer to zero.
#[derive(Clone, Copy)]
struct Strip {
    xs: [f64; 2],
    ys: [f64; 2],
    z: [f64; 2],
}

/// A point `(x, y)` of a strip.
#[derive(Clone, Copy)]
struct Node {
    at: [f64; 2],
    weight: f64,
}

type Rule = [(f64, f64)];

impl Strip {
    /// Those that cover all pairs of intervals between these breaks.
    fn all(of_x: &[f64], of_y: &[f64]) -> Vec<Self> {
        let mut strips = Vec::new();
        for xs in of_x.windows(2).map(|ends| [ends[0], ends[1]]) {
            for ys in of_y.windows(2).map(|ends| [ends[0], ends[1]]) {
                let corners = [ys[0] - xs[1], ys[0] - xs[0], ys[1] - xs[1], ys[1] - xs[0]];
                let mut cuts = corners.map(|z| if z.abs() < 1e-13 { 0.0 } else { z }).to_vec();
                cuts.push(0_f64.clamp(cuts[0], cuts[3]));
                cuts.sort_by(f64::total_cmp);
                for z in cuts.windows(2).filter(|z| z[1] - z[0] > 1e-13) {
                    strips.push(Self { xs, ys, z: if z[0] < 0.0 { [z[1], z[0]] } else { [z[0], z[1]] } });
                }
            }
        }
        strips
    }

    /// Between two fractions of its width.
    fn part(self, from: f64, to: f64) -> Self {
        Self { z: [from, to].map(|t| self.z[0] + t * (self.z[1] - self.z[0])), ..self }
    }

    fn nodes(&self, across: &Rule, along: &Rule) -> Vec<Node> {
        let (width, mut nodes) = (self.z[1] - self.z[0], Vec::new());
        for &(s, of_s) in across {
            let z = self.z[0] + s * width;
            let (low, high) = (self.xs[0].max(self.ys[0] - z), self.xs[1].min(self.ys[1] - z));
            for &(t, of_t) in along {
                let x = low + t * (high - low);
                nodes.push(Node { at: [x, x + z], weight: of_s * width.abs() * of_t * (high - low) });
            }
        }
        nodes
    }
}

/// The kernel `e^(iκr)/(4πr)` between two sheets.
pub(crate) struct Reference<'a> {
    pub(crate) sheets: [&'a Sheet; 2],
    pub(crate) wavenumber: Complex64,
    pub(crate) is_touching: bool,
    /// Gauss points in each variable.
    pub(crate) points: usize,
}

/// A term of a form, and for each side the direction of the plane in which it differentiates the spline.
const TERMS: [(usize, [Option<usize>; 2]); 8] = [
    (0, [None, None]),
    (1, [None, None]),
    (2, [None, None]),
    (3, [None, None]),
    (3, [Some(0), Some(0)]),
    (3, [Some(0), Some(1)]),
    (3, [Some(1), Some(0)]),
    (3, [Some(1), Some(1)]),
];

impl Reference<'_> {
    pub(crate) fn matrices(&self) -> Matrices {
        let [test, trial] = self.sheets;
        let mut matrices = [(); 4].map(|()| vec![vec![Complex64::ZERO; trial.dimension()]; test.dimension()]);
        let [firsts, seconds] = [0, 1].map(|d| Strip::all(&test.breaks(d), &trial.breaks(d)));
        let rules = [gauss(self.points), gauss(self.points + test.degree())];
        // On one sheet, swapping the points takes `z₁ < 0` to `z₁ > 0`, transposes each form, and swaps `K` with `K′`.
        let is_one_sheet = test.patch == trial.patch;
        for &first in firsts.iter().filter(|strip| !is_one_sheet || strip.z[1] > 0.0) {
            for &second in &seconds {
                self.add_product([first, second], &rules, &mut matrices);
            }
        }
        if is_one_sheet {
            let half = matrices.clone();
            for (matrix, swapped) in matrices.iter_mut().zip([0, 2, 1, 3]) {
                for (i, row) in matrix.iter_mut().enumerate() {
                    row.iter_mut().enumerate().for_each(|(j, entry)| *entry += half[swapped][j][i]);
                }
            }
        }
        matrices
    }

    fn add_product(&self, strips: [Strip; 2], rules: &[Vec<(f64, f64)>; 2], matrices: &mut Matrices) {
        let (lengths, distance) = self.measure(strips);
        let longer = usize::from(lengths[1] > lengths[0]);
        let is_singular = self.is_touching && strips.iter().all(|strip| strip.z[0] == 0.0);
        let allowed = if is_singular { 1.6 * lengths[1 - longer] } else { LONGEST * distance };
        let [rule, radial] = rules;
        if lengths[longer] > allowed.max(self.sheets[0].negligible_length()) {
            for (from, to) in [(0.0, 0.45), (0.45, 1.0)] {
                let mut parts = strips;
                parts[longer] = strips[longer].part(from, to);
                self.add_product(parts, rules, matrices);
            }
        } else if is_singular {
            // In each triangle one `z` is the larger. Its lines go each with the other strip up to the same fraction.
            for larger in 0..2 {
                for &(t, weight) in radial {
                    let mut lists = [
                        strips[larger].nodes(&[(t, weight)], rule),
                        strips[1 - larger].part(0.0, t).nodes(rule, rule),
                    ];
                    lists.rotate_left(larger);
                    self.add_nodes(strips, &lists, matrices);
                }
            }
        } else {
            self.add_nodes(strips, &strips.map(|strip| strip.nodes(rule, rule)), matrices);
        }
    }

    /// The points of both sheets, by `[second list][first list]`.
    fn points(&self, lists: &[Vec<Node>; 2]) -> [Vec<SurfacePoint>; 2] {
        [0, 1].map(|side| {
            self.sheets[side].grid(lists.each_ref().map(|list| list.iter().map(|n| n.at[side]).collect()))
        })
    }

    /// The strips' widths in space, and about the least distance between the sheets on their product.
    fn measure(&self, strips: [Strip; 2]) -> ([f64; 2], f64) {
        let samples = [(0.0, 0.0), (0.5, 0.0), (1.0, 0.0)];
        let [xs, ys] = self.points(&strips.map(|strip| strip.nodes(&samples, &samples)));
        let length = |d: usize| {
            let speed = |side: usize, points: &[SurfacePoint]| {
                points.iter().map(|point| self.sheets[side].speed(point, d)).fold(0.0, f64::max)
            };
            speed(0, &xs).max(speed(1, &ys)) * (strips[d].z[1] - strips[d].z[0]).abs()
        };
        let distance =
            xs.iter().zip(&ys).map(|(x, y)| x.position.distance(y.position)).fold(f64::INFINITY, f64::min);
        ([length(0), length(1)], distance)
    }

    /// The factor of each of the [`TERMS`], per unit of the patches' parameters.
    fn integrand(&self, x: &SurfacePoint, y: &SurfacePoint) -> [Complex64; 8] {
        let (d, k) = (x.position - y.position, self.wavenumber);
        let (r, normals) = (d.norm(), [x.du.cross(x.dv), y.du.cross(y.dv)]);
        let green = (Complex64::I * k * r).exp() / (4.0 * PI * r);
        let by_r = green * (Complex64::I * k - 1.0 / r);
        let curls = |a: usize, b: usize| green * self.sheets[0].curl(x, a).dot(self.sheets[1].curl(y, b));
        [
            green * (normals[0].norm() * normals[1].norm()),
            by_r * (-d.dot(normals[1]) / r * normals[0].norm()),
            by_r * (d.dot(normals[0]) / r * normals[1].norm()),
            -k * k * green * normals[0].dot(normals[1]),
            curls(0, 0),
            curls(0, 1),
            curls(1, 0),
            curls(1, 1),
        ]
    }

    /// At a node of one direction, its weight times all products of a test and a trial spline, by `[test is
    /// differentiated][trial is differentiated]`.
    fn products(&self, direction: usize, spans: [usize; 2], node: Node) -> [[Vec<f64>; 2]; 2] {
        let mut weight = node.weight;
        let [tests, trials] = [0, 1].map(|side| {
            let (sheet, at) = (self.sheets[side], node.at[side]);
            weight *= sheet.axes[direction].stretch(at);
            splines(sheet.knots(direction), sheet.degree(), spans[side], sheet.axes[direction].parameter(at))
        });
        let all = |tests: &[f64], trials: &[f64]| {
            tests.iter().flat_map(|a| trials.iter().map(move |b| weight * a * b)).collect()
        };
        tests.map(|tests| trials.each_ref().map(|trials| all(&tests, trials)))
    }

    /// Adds the rule that pairs each node of the first direction with each of the second.
    fn add_nodes(&self, strips: [Strip; 2], lists: &[Vec<Node>; 2], matrices: &mut Matrices) {
        let first_splines = [0, 1].map(|d| {
            [0, 1].map(|side| self.sheets[side].first_spline(d, [strips[d].xs, strips[d].ys][side]))
        });
        let products = [0, 1].map(|d| {
            lists[d].iter().map(|&node| self.products(d, first_splines[d], node)).collect::<Vec<_>>()
        });
        let [xs, ys] = self.points(lists);
        let count = self.sheets[0].degree() + 1;
        // The sum over the longer list comes first, which is only faster.
        let (inner, size) = (usize::from(lists[1].len() >= lists[0].len()), count * count);
        let (outer, steps) = (1 - inner, [1, lists[0].len()]);
        let mut sums = vec![vec![Complex64::ZERO; size * size]; 4];
        for (a, of_outer) in products[outer].iter().enumerate() {
            let mut rows = vec![vec![Complex64::ZERO; size]; TERMS.len()];
            for (b, of_inner) in products[inner].iter().enumerate() {
                let n = a * steps[outer] + b * steps[inner];
                for ((row, factor), (_, derivatives)) in
                    rows.iter_mut().zip(self.integrand(&xs[n], &ys[n])).zip(TERMS)
                {
                    for (sum, product) in row.iter_mut().zip(choose(of_inner, derivatives, inner)) {
                        *sum += factor * product;
                    }
                }
            }
            for (row, (form, derivatives)) in rows.iter().zip(TERMS) {
                for (sums, product) in sums[form].chunks_mut(size).zip(choose(of_outer, derivatives, outer)) {
                    sums.iter_mut().zip(row).for_each(|(sum, term)| *sum += term * product);
                }
            }
        }
        for n in 0..size * size {
            let mut pairs = [n / size, n % size];
            pairs.rotate_left(outer);
            let i = self.sheets[0].unknown([0, 1].map(|d| first_splines[d][0] + pairs[d] / count));
            let j = self.sheets[1].unknown([0, 1].map(|d| first_splines[d][1] + pairs[d] % count));
            (0..4).for_each(|form| matrices[form][i][j] += sums[form][n]);
        }
    }
}

fn choose(products: &[[Vec<f64>; 2]; 2], [test, trial]: [Option<usize>; 2], direction: usize) -> &[f64] {
    &products[usize::from(test == Some(direction))][usize::from(trial == Some(direction))]
}
