//! The eigenfunctions of `−d²/ds²` among the splines of one direction of a patch, with `s` the mean arc length.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par, Side};
use quadrature::GaussRule;
use simd::{Buffer, Line};

use crate::Space;

/// `K U = M U Λ` with `UᵀMU = I`.
pub(super) struct Spectrum {
    pub(super) values: Vec<f64>,
    /// `U` and `Uᵀ`, with rows of whole lines.
    pub(super) vectors: [Buffer; 2],
    pub(super) length: f64,
}

/// The speed along a direction at each of these parameters, averaged over the other direction.
pub(super) fn mean_speeds(space: &Space, patch: usize, direction: usize, parameters: &[f64]) -> Vec<f64> {
    let (other, mut points) = (GaussRule::clamped(5), Vec::new());
    let [us, vs] = if direction == 0 { [parameters, other.nodes()] } else { [other.nodes(), parameters] };
    space.surface().patches()[patch].evaluate_grid(us, vs, &mut points);
    let steps = if direction == 0 { [1, us.len()] } else { [us.len(), 1] };
    let speed = |n: usize, k: usize| points[n * steps[0] + k * steps[1]].tangent(direction).norm();
    let mean =
        |n: usize| other.weights().iter().enumerate().map(|(k, weight)| weight * speed(n, k)).sum::<f64>();
    (0..parameters.len()).map(|n| mean(n).max(f64::MIN_POSITIVE)).collect()
}

impl Spectrum {
    pub(super) fn new(space: &Space, patch: usize, direction: usize) -> Self {
        let (axis, count) = (space.axis(patch, direction), space.degree() + 1);
        let (size, rule) = (axis.knots.dimension(), GaussRule::clamped(count));
        let nodes: Vec<f64> = axis
            .spans
            .iter()
            .flat_map(|s| rule.nodes().iter().map(|x| s.start + x * (s.end - s.start)))
            .collect();
        let speeds = mean_speeds(space, patch, direction, &nodes);

        let (mut mass, mut stiffness) = (Mat::<f64>::zeros(size, size), Mat::<f64>::zeros(size, size));
        let (mut basis, mut lengths) = (vec![0.0; 2 * count], vec![0.0; axis.spans.len()]);
        for (n, (&x, &speed)) in nodes.iter().zip(&speeds).enumerate() {
            let span = axis.spans[n / count];
            let weight = rule.weights()[n % count] * (span.end - span.start);
            lengths[n / count] += weight * speed;
            axis.knots.basis_derivatives(span, x, 1, &mut basis);
            for (i, j) in (0..count * count).map(|k| (k / count, k % count)) {
                mass[(span.first + i, span.first + j)] += weight * speed * basis[i] * basis[j];
                stiffness[(span.first + i, span.first + j)] +=
                    weight / speed * basis[count + i] * basis[count + j];
            }
        }
        // A jump is penalised, which for degree 0 gives the finite-difference Laplacian.
        for n in (1..lengths.len()).filter(|&n| axis.spans[n].first - axis.spans[n - 1].first == count) {
            let (right, penalty) =
                (axis.spans[n].first, (2 * count * count) as f64 / (lengths[n - 1] + lengths[n]));
            for (i, j, sign) in [(0, 0, 1.0), (1, 1, 1.0), (0, 1, -1.0), (1, 0, -1.0)] {
                stiffness[(right - i, right - j)] += sign * penalty;
            }
        }

        let length: f64 = lengths.iter().sum();
        let (values, vectors) =
            eigenpairs(&mass, &stiffness, 1.0 / (length * lengths.iter().fold(length, |a, &b| a.min(b))))
                .unwrap_or_else(|| lumped(&mass, &stiffness));
        let pack = |transposed: bool| {
            let mut packed = Buffer::zeros(size * Line::pad(size));
            for (i, row) in packed.chunks_mut(Line::pad(size)).enumerate() {
                (0..size).for_each(|j| row[j] = if transposed { vectors[(j, i)] } else { vectors[(i, j)] });
            }
            packed
        };
        Self { values, vectors: [pack(false), pack(true)], length }
    }
}

/// From `M U = (K + σM) U Θ`. A shift `σ` in the middle of the spectrum keeps both its ends accurate on a graded mesh.
fn eigenpairs(mass: &Mat<f64>, stiffness: &Mat<f64>, shift: f64) -> Option<(Vec<f64>, Mat<f64>)> {
    let factor = (stiffness + mass * shift).llt(Side::Lower).ok()?;
    let mut reduced = mass.clone();
    solve_lower_triangular_in_place(factor.L(), reduced.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(factor.L(), reduced.as_mut().transpose_mut(), Par::Seq);
    let eigen = reduced.self_adjoint_eigen(Side::Lower).ok()?;
    let mut vectors = eigen.U().to_owned();
    solve_upper_triangular_in_place(factor.L().transpose(), vectors.as_mut(), Par::Seq);
    let thetas: Vec<f64> = eigen.S().column_vector().iter().map(|theta| theta.max(1e-15 / shift)).collect();
    let vectors = Mat::from_fn(vectors.nrows(), vectors.ncols(), |i, j| vectors[(i, j)] / thetas[j].sqrt());
    Some((thetas.iter().map(|theta| (1.0 / theta - shift).max(0.0)).collect(), vectors))
}

/// The diagonal approximation, should the factorisation break down.
fn lumped(mass: &Mat<f64>, stiffness: &Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    let size = mass.nrows();
    let vectors = Mat::from_fn(size, size, |i, j| f64::from(i == j) / mass[(i, i)].sqrt());
    ((0..size).map(|i| stiffness[(i, i)] / mass[(i, i)]).collect(), vectors)
}
