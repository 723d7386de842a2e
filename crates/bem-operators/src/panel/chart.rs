//! Charts: a piece of the surface and its measure as polynomials on `[−1, 1]²`.
//!
//! Any smooth mapping is interpolated at Chebyshev points and cut to the degree that the tolerance needs. The inner loops
//! then need no division or root for the geometry, small or flat pieces get low degrees, and the decay of the
//! coefficients tells the quadrature how smooth the piece is.

use std::sync::LazyLock;

use h2_fmm::Hull;
use nurbs_geom::Vec3;
use quadrature::Smoothness;

use super::Region;
use super::quotient::Quotient;
use crate::Space;

/// `x, y, z` and the measure.
pub(crate) type Term = [f64; 4];

const MAX_NODES: usize = 25;

/// Chebyshev points, and the matrix from values there to coefficients.
struct Interpolation {
    nodes: Vec<f64>,
    analysis: Vec<f64>,
}

static INTERPOLATIONS: LazyLock<Vec<Interpolation>> = LazyLock::new(|| {
    let build = |n: usize| {
        let angle = |a: usize| std::f64::consts::PI * (a as f64 + 0.5) / n as f64;
        let entry =
            |k: usize, a: usize| (k as f64 * angle(a)).cos() * if k == 0 { 1.0 } else { 2.0 } / n as f64;
        Interpolation {
            nodes: (0..n).map(|a| angle(a).cos()).collect(),
            analysis: (0..n * n).map(|i| entry(i / n, i % n)).collect(),
        }
    };
    (0..=MAX_NODES).map(build).collect()
});

/// The coefficient of `tⁱ` in `Tₖ(t)`, at `[i * MAX_NODES + k]`.
static MONOMIALS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let mut table = vec![0.0; MAX_NODES * MAX_NODES];
    (table[0], table[MAX_NODES + 1]) = (1.0, 1.0);
    for k in 2..MAX_NODES {
        for i in 0..=k {
            let raised = if i > 0 { 2.0 * table[(i - 1) * MAX_NODES + k - 1] } else { 0.0 };
            table[i * MAX_NODES + k] = raised - table[i * MAX_NODES + k - 2];
        }
    }
    table
});

/// The monomial coefficients of the polynomial that has `value(t)` at `count` Chebyshev points.
pub(crate) fn interpolate(count: usize, mut value: impl FnMut(f64) -> f64) -> Vec<f64> {
    let Interpolation { nodes, analysis } = &INTERPOLATIONS[count];
    let values: Vec<f64> = nodes.iter().map(|&t| value(t)).collect();
    let product = |row: &[f64], x: &[f64]| row.iter().zip(x).map(|(a, x)| a * x).sum::<f64>();
    let series: Vec<f64> = analysis.chunks(count).map(|row| product(row, &values)).collect();
    MONOMIALS.chunks(MAX_NODES).take(count).map(|row| product(row, &series)).collect()
}

/// Applies the leading `count × count` part of `matrix` along the fast index, and makes that the slow index.
pub(super) fn transform(terms: &[Term], count: usize, matrix: &[f64], stride: usize) -> Vec<Term> {
    let mut out = Vec::with_capacity(terms.len());
    for row in matrix.chunks(stride).take(count) {
        out.extend(terms.chunks_exact(count).map(|line| {
            line.iter()
                .zip(row)
                .fold([0.0; 4], |sum, (term, &factor)| std::array::from_fn(|c| sum[c] + factor * term[c]))
        }));
    }
    out
}

#[inline]
fn horner<'a>(terms: impl DoubleEndedIterator<Item = &'a Term>, t: f64) -> Term {
    let mut sum = [0.0; 4];
    for term in terms.rev() {
        sum = [sum[0] * t + term[0], sum[1] * t + term[1], sum[2] * t + term[2], sum[3] * t + term[3]];
    }
    sum
}

pub(crate) fn vector(term: Term) -> Vec3 {
    Vec3::new(term[0], term[1], term[2])
}

#[derive(Debug)]
pub(crate) struct Chart {
    /// Positions are relative to this, to keep their digits.
    pub(crate) origin: Vec3,
    /// The number of terms in each direction.
    pub(crate) counts: [usize; 2],
    /// Coefficients of monomials, with the first direction fastest.
    pub(crate) terms: Vec<Term>,
    /// What the inner loops take the position from, where that is cheaper.
    pub(crate) quotient: Option<Quotient>,
    pub(crate) smoothness: [Smoothness; 2],
    /// The largest extent along each direction.
    pub(crate) lengths: [f64; 2],
    /// Its width in each direction, in units of its narrowest span.
    pub(crate) pieces: [f64; 2],
    /// In each direction, the most times that a knot inside it is repeated.
    pub(crate) repeats: [usize; 2],
    /// How far it may be from the surface.
    pub(crate) error: f64,
    pub(crate) hull: Hull,
}

/// A region that is too curved or rough for one chart in this direction.
pub(crate) struct Rough(pub(crate) usize);

impl Chart {
    /// Starts from `counts` terms and takes more until the tolerance is met, unless `forced` to make do.
    pub(crate) fn fit(
        space: &Space,
        region: &Region,
        tolerance: f64,
        counts: [usize; 2],
        forced: bool,
    ) -> Result<Self, Rough> {
        let mut sizes = counts.map(|count| (count + 2).min(MAX_NODES));
        loop {
            let fit = Fit::new(space, region, tolerance, sizes);
            let rough = |d: usize| fit.counts[d] + 2 > sizes[d];
            let longest_first = if fit.lengths[0] >= fit.lengths[1] { [0, 1] } else { [1, 0] };
            match longest_first.into_iter().find(|&d| fit.bent[d] || (rough(d) && sizes[d] == MAX_NODES)) {
                Some(direction) if !forced => return Err(Rough(direction)),
                _ if forced || !(rough(0) || rough(1)) => {
                    return Ok(fit.into_chart(tolerance, space, region));
                }
                _ => sizes = [0, 1].map(|d| if rough(d) { (sizes[d] + 6).min(MAX_NODES) } else { sizes[d] }),
            }
        }
    }

    /// The control points, by `[first][second]` index and relative to the origin, of the biquadratic through nine of its
    /// points. They enclose its bulge, as those points do not.
    pub(crate) fn control_net(&self) -> [[Vec3; 3]; 3] {
        let control = |[a, b, c]: [Vec3; 3]| [a, b * 2.0 - (a + c) * 0.5, c];
        let rows = [-1.0, 0.0, 1.0].map(|t| control([-1.0, 0.0, 1.0].map(|s| vector(self.at([s, t])))));
        [0, 1, 2].map(|i| control(rows.map(|row| row[i])))
    }

    /// Its extent along the longer direction.
    pub(crate) fn length(&self) -> f64 {
        self.lengths[0].max(self.lengths[1])
    }

    /// The position, relative to the origin, and the measure.
    #[inline]
    pub(crate) fn at(&self, [s, t]: [f64; 2]) -> Term {
        let rows = self.terms.chunks_exact(self.counts[0]).rev().map(|row| horner(row.iter(), s));
        rows.fold([0.0; 4], |sum, row| std::array::from_fn(|c| sum[c] * t + row[c]))
    }

    /// The position, relative to the origin, and its derivatives by the two coordinates.
    #[inline]
    pub(crate) fn tangents(&self, [s, t]: [f64; 2]) -> (Vec3, [Vec3; 2]) {
        let [mut position, mut du, mut dv] = [Vec3::ZERO; 3];
        for row in self.terms.chunks_exact(self.counts[0]).rev() {
            let [value, slope] = with_slope(row.iter(), s).map(vector);
            (position, du, dv) = (position * t + value, du * t + slope, dv * t + position);
        }
        (position, [du, dv])
    }

    /// The coefficients of the line along a direction, where the other coordinate is `at`.
    pub(crate) fn line(&self, along: usize, at: f64) -> Vec<Term> {
        let mut line = Vec::new();
        self.line_into(along, at, &mut line);
        line
    }

    /// The same, into a vector that is reused.
    #[inline]
    pub(crate) fn line_into(&self, along: usize, at: f64, line: &mut Vec<Term>) {
        line.clear();
        line.resize(self.counts[along], [0.0; 4]);
        let [step, across] = if along == 0 { [1, self.counts[0]] } else { [self.counts[0], 1] };
        // All sums advance together, which hides their latency.
        for k in (0..self.counts[1 - along]).rev() {
            for (i, sum) in line.iter_mut().enumerate() {
                let term = &self.terms[i * step + k * across];
                *sum = [
                    sum[0] * at + term[0],
                    sum[1] * at + term[1],
                    sum[2] * at + term[2],
                    sum[3] * at + term[3],
                ];
            }
        }
    }

    /// The coefficients of the derivative by the second coordinate, on the line along the first where that is `at`.
    pub(crate) fn cross_derivative(&self, at: f64) -> Vec<Term> {
        (0..self.counts[0])
            .map(|i| with_slope(self.terms[i..].iter().step_by(self.counts[0]), at)[1])
            .collect()
    }
}

/// A polynomial's value.
#[inline]
pub(crate) fn value(terms: &[Term], t: f64) -> Term {
    horner(terms.iter(), t)
}

/// A polynomial's value and derivative.
#[inline]
pub(crate) fn with_slope<'a>(terms: impl DoubleEndedIterator<Item = &'a Term>, t: f64) -> [Term; 2] {
    terms.rev().fold([[0.0; 4]; 2], |[sum, slope], term| {
        [std::array::from_fn(|c| sum[c] * t + term[c]), std::array::from_fn(|c| slope[c] * t + sum[c])]
    })
}

/// A Chebyshev series, and how much of it is needed.
struct Fit {
    origin: Vec3,
    sizes: [usize; 2],
    series: Vec<Term>,
    lengths: [f64; 2],
    counts: [usize; 2],
    /// The degree by which each direction differs from an affine mapping.
    excess: [usize; 2],
    bent: [bool; 2],
    error: f64,
}

impl Fit {
    fn new(space: &Space, region: &Region, tolerance: f64, sizes: [usize; 2]) -> Self {
        let [first, second] = sizes.map(|size| &INTERPOLATIONS[size]);
        let points = region.sample(space, [&first.nodes, &second.nodes]);
        let origin = points[points.len() / 2].position;
        let term = |p: &nurbs_geom::SurfacePoint| {
            let position = p.position - origin;
            [position.x, position.y, position.z, p.jacobian()]
        };
        let values: Vec<Term> = points.iter().map(term).collect();
        let series = transform(
            &transform(&values, sizes[0], &first.analysis, sizes[0]),
            sizes[1],
            &second.analysis,
            sizes[1],
        );
        let lengths = [0, 1]
            .map(|d| 2.0 * points.iter().map(|p| [p.du, p.dv][d].norm_squared()).fold(0.0, f64::max).sqrt());

        // Neighbours must fit together to a fraction of the narrow side. Below `noise` there is only round-off.
        let scale =
            origin.norm() + (0..2).map(|d| lengths[d] / region.half_width(d)).fold(0.0, f64::max) * 0.5;
        let noise = 4.0 * f64::EPSILON * scale;
        let in_position = (0.5 * tolerance * lengths[0].min(lengths[1])).max(noise);
        let of_speed = (0..2).map(|d| 8.0 * noise * region.half_width(d) / lengths[d]).sum::<f64>();
        let in_measure = (tolerance * series[0][3]).max(of_speed * 0.25 * lengths[0] * lengths[1]);

        let (mut counts, mut excess, mut curvature) = ([2; 2], [0; 2], [0.0; 2]);
        for (n, term) in series.iter().enumerate() {
            let (index, square) = ([n % sizes[0], n / sizes[0]], vector(*term).norm_squared());
            let (in_shape, in_size) = (square > in_position * in_position, term[3].abs() > in_measure);
            for d in (0..2).filter(|_| in_shape || in_size) {
                counts[d] = counts[d].max(index[d] + 1);
                excess[d] = excess[d].max(if in_size || index[1 - d] > 0 {
                    index[d]
                } else {
                    index[d].saturating_sub(1)
                });
                if index[d] > 1 && index[1 - d] == 0 {
                    curvature[d] += square.sqrt();
                }
            }
        }
        let dropped = series.iter().enumerate().filter(|(n, _)| {
            let beyond = |d: usize, index: usize| index >= counts[d].min(sizes[d] - 2);
            beyond(0, n % sizes[0]) || beyond(1, n / sizes[0])
        });
        let error = noise + 3.0 * dropped.map(|(_, term)| vector(*term).norm_squared()).sum::<f64>().sqrt();
        // Beyond an arc of about 120° a piece could come near itself.
        let bent = [0, 1].map(|d| curvature[d] > 0.14 * lengths[d]);
        Self { origin, sizes, series, lengths, counts, excess, bent, error }
    }

    fn into_chart(self, tolerance: f64, space: &Space, region: &Region) -> Chart {
        let Self { origin, counts, lengths, error, .. } = self;
        let kept: Vec<Term> = self
            .series
            .chunks(self.sizes[0])
            .take(counts[1])
            .flat_map(|row| &row[..counts[0]])
            .copied()
            .collect();
        let terms =
            transform(&transform(&kept, counts[0], &MONOMIALS, MAX_NODES), counts[1], &MONOMIALS, MAX_NODES);
        let rho = |excess: usize| {
            if excess == 0 { f64::INFINITY } else { tolerance.powf(-1.0 / (excess as f64 + 0.5)) }
        };
        let smoothness = self.excess.map(|excess| Smoothness::within_ellipse(rho(excess)));
        let mut chart = Chart {
            origin,
            counts,
            terms,
            quotient: None,
            smoothness,
            lengths,
            pieces: [0, 1].map(|d| region.pieces(space, d)),
            repeats: [0, 1].map(|d| region.repeats(space, d)),
            error,
            hull: Hull::new(Vec::new()),
        };

        let [across, along] = counts.map(|count| if count == 2 { &[0, 2][..] } else { &[0, 1, 2] });
        let net = chart.control_net();
        let outline = along.iter().flat_map(|&j| across.iter().map(move |&i| (origin + net[i][j]).into()));
        chart.hull = Hull::new(outline.collect());
        chart
    }
}
