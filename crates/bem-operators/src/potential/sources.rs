//! Point sources that stand for the densities on a panel, and their fields.

use std::f64::consts::TAU;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use simd::Scalar;
use simd::{Line, Vector, cis_turns, difference, dot, exp};

use crate::Space;
use crate::equation::{Equation, QUARTER_OVER_PI, times};
use crate::panel::{Grid, Region};

/// The value and the gradient of a field at a point.
pub(crate) type Jet = [Complex64; 4];

#[derive(Clone, Copy, Default)]
struct Monopoles {
    position: [Line; 3],
    charge: [Line; 2],
}

/// `μ n` and `n × ∇μ`, each by real and imaginary part.
#[derive(Clone, Copy, Default)]
struct Dipoles {
    moment: [[Line; 3]; 2],
    current: [[Line; 3]; 2],
}

#[derive(Default)]
pub(crate) struct Sources {
    monopoles: Vec<Monopoles>,
    /// Empty if there is no double layer.
    dipoles: Vec<Dipoles>,
}

/// The weight that a density puts on each point of a grid, after differentiation in a direction if one is given.
pub(crate) fn weights(
    space: &Space,
    region: &Region,
    grid: &Grid,
    density: &[Complex64],
    derivative: Option<usize>,
) -> Vec<Complex64> {
    let [across, along] = [0, 1].map(|d| &grid.moments[d].matrices[usize::from(derivative == Some(d))]);
    let [width, height] = grid.counts();
    let (mut out, mut line) = (vec![Complex64::ZERO; grid.len()], vec![Complex64::ZERO; width]);
    simd::vectorized!(|_zero| for (j, factors) in region.functions[1].clone().zip(along.chunks(height)) {
        line.fill(Complex64::ZERO);
        let coefficients = &density[space.index(region.patch, region.functions[0].start, j)..];
        for (coefficient, factors) in coefficients.iter().zip(across.chunks(width)) {
            for (sum, factor) in line.iter_mut().zip(factors) {
                *sum += coefficient * factor;
            }
        }
        for (row, factor) in out.chunks_mut(width).zip(factors) {
            for (sum, term) in row.iter_mut().zip(&line) {
                *sum += term * (factor * QUARTER_OVER_PI);
            }
        }
    });
    out
}

impl Sources {
    /// For the densities of the single and the double layer.
    pub(crate) fn new(
        space: &Space,
        region: &Region,
        grid: &Grid,
        densities: [Option<&[Complex64]>; 2],
    ) -> Self {
        let mut monopoles: Vec<_> = grid
            .lines
            .iter()
            .map(|line| Monopoles { position: line.position, ..Default::default() })
            .collect();
        let mut dipoles = Vec::new();
        let place = |n: usize| (n / Line::LEN, n % Line::LEN);
        if let Some(density) = densities[0] {
            for (n, weight) in weights(space, region, grid, density, None).into_iter().enumerate() {
                let (line, lane) = place(n);
                let (charge, [re, im]) =
                    (weight * grid.lines[line].measure.0[lane], &mut monopoles[line].charge);
                (re.0[lane], im.0[lane]) = (charge.re, charge.im);
            }
        }
        if let Some(density) = densities[1] {
            let [plain, du, dv] =
                [None, Some(0), Some(1)].map(|derivative| weights(space, region, grid, density, derivative));
            dipoles.resize(monopoles.len(), Dipoles::default());
            for n in 0..grid.len() {
                let (frame, (line, lane)) = (grid.frame(n), place(n));
                let Dipoles { moment, current } = &mut dipoles[line];
                for c in 0..3 {
                    let (m, j) =
                        (plain[n] * frame.normal[c], du[n] * frame.curls[0][c] + dv[n] * frame.curls[1][c]);
                    (moment[0][c].0[lane], moment[1][c].0[lane]) = (m.re, m.im);
                    (current[0][c].0[lane], current[1][c].0[lane]) = (j.re, j.im);
                }
            }
        }
        Self { monopoles, dipoles }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.monopoles) + size_of_val(&*self.dipoles)
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        self.monopoles.append(&mut other.monopoles);
        self.dipoles.append(&mut other.dipoles);
    }

    /// Adds their field at the `chosen` targets, and its gradient if wanted.
    pub(crate) fn add_field<E: Equation>(
        &self,
        equation: &E,
        gradient: bool,
        targets: &[Vec3],
        chosen: &[u32],
        out: &mut [Jet],
    ) {
        macro_rules! sum {
            ($double:literal, $gradient:literal) => {
                simd::vectorized!(|zero| {
                    for &n in chosen {
                        self.field::<_, E, $double, $gradient>(
                            zero,
                            equation,
                            targets[n as usize],
                            &mut out[n as usize],
                        );
                    }
                })
            };
        }
        match (!self.dipoles.is_empty(), gradient) {
            (false, false) => sum!(false, false),
            (true, false) => sum!(true, false),
            (false, true) => sum!(false, true),
            (true, true) => sum!(true, true),
        }
    }

    /// The double layer's gradient is `curl S(n × ∇μ) + κ² S(μ n)`, which is no more singular than its value.
    #[inline(always)]
    fn field<V: Vector, E: Equation, const DOUBLE: bool, const GRADIENT: bool>(
        &self,
        zero: V,
        equation: &E,
        x: Vec3,
        out: &mut Jet,
    ) {
        let x = [zero.splat(x.x), zero.splat(x.y), zero.splat(x.z)];
        let square = equation.wavenumber() * equation.wavenumber();
        let mut sums = [[zero; 2]; 4];
        for (index, line) in self.monopoles.iter().enumerate() {
            for part in 0..V::PARTS {
                let d = difference(x, read(zero, &line.position, part));
                let [value, slope] = equation.green(dot(d, d));
                let charge = [zero.read(&line.charge[0], part), zero.read(&line.charge[1], part)];
                sums[0] = add_product::<V, E>(sums[0], value, charge);
                for c in 0..if GRADIENT { 3 } else { 0 } {
                    sums[1 + c] =
                        add_product::<V, E>(sums[1 + c], slope, [charge[0] * d[c], charge[1] * d[c]]);
                }
                if !DOUBLE {
                    continue;
                }
                let Dipoles { moment, current } = &self.dipoles[index];
                let moment = [read(zero, &moment[0], part), read(zero, &moment[1], part)];
                sums[0] = add_product::<V, E>(sums[0], slope, [-dot(d, moment[0]), -dot(d, moment[1])]);
                let current = [read(zero, &current[0], part), read(zero, &current[1], part)];
                let scaled = times(value, [zero.splat(square.re), zero.splat(square.im)]);
                for c in 0..if GRADIENT { 3 } else { 0 } {
                    let (a, b) = ((c + 1) % 3, (c + 2) % 3);
                    let curl = [
                        d[b].neg_mul_add(current[0][a], d[a] * current[0][b]),
                        d[b].neg_mul_add(current[1][a], d[a] * current[1][b]),
                    ];
                    sums[1 + c] = add_product::<V, E>(sums[1 + c], slope, curl);
                    if E::Value::PLANES == 2 {
                        sums[1 + c] = add_product::<V, E>(sums[1 + c], scaled, [moment[0][c], moment[1][c]]);
                    }
                }
            }
        }
        for c in 0..if GRADIENT { 4 } else { 1 } {
            out[c] += Complex64::new(sums[c][0].sum(), sums[c][1].sum());
        }
    }

    /// `Σ e^(−iκ d·y) (σ − iκ d·μn)` for the unit direction `d`.
    pub(crate) fn far_field(&self, wavenumber: Complex64, direction: Vec3) -> Complex64 {
        simd::vectorized!(|zero| self.radiate(zero, wavenumber, direction))
    }

    #[inline(always)]
    fn radiate<V: Vector>(&self, zero: V, wavenumber: Complex64, direction: Vec3) -> Complex64 {
        let d = [zero.splat(direction.x), zero.splat(direction.y), zero.splat(direction.z)];
        let (factor, mut sum) = ([zero.splat(wavenumber.im), zero.splat(-wavenumber.re)], [zero; 2]);
        for (index, line) in self.monopoles.iter().enumerate() {
            for part in 0..V::PARTS {
                let along = dot(d, read(zero, &line.position, part));
                let [cos, sin] = cis_turns(along * zero.splat(-wavenumber.re / TAU));
                let size = if wavenumber.im == 0.0 { zero.splat(1.0) } else { exp(along * factor[0]) };
                let mut charge = [zero.read(&line.charge[0], part), zero.read(&line.charge[1], part)];
                if let Some(Dipoles { moment, .. }) = self.dipoles.get(index) {
                    let dipole = times(
                        factor,
                        [dot(d, read(zero, &moment[0], part)), dot(d, read(zero, &moment[1], part))],
                    );
                    charge = [charge[0] + dipole[0], charge[1] + dipole[1]];
                }
                let term = times([cos * size, sin * size], charge);
                sum = [sum[0] + term[0], sum[1] + term[1]];
            }
        }
        Complex64::new(sum[0].sum(), sum[1].sum())
    }
}

#[inline(always)]
fn read<V: Vector>(zero: V, lines: &[Line; 3], part: usize) -> [V; 3] {
    [zero.read(&lines[0], part), zero.read(&lines[1], part), zero.read(&lines[2], part)]
}

/// `sum + kernel · source`, where the kernel is real if the equation is.
#[inline(always)]
fn add_product<V: Vector, E: Equation>(sum: [V; 2], kernel: [V; 2], source: [V; 2]) -> [V; 2] {
    let sum = [kernel[0].mul_add(source[0], sum[0]), kernel[0].mul_add(source[1], sum[1])];
    if E::Value::PLANES == 1 {
        sum
    } else {
        [kernel[1].neg_mul_add(source[1], sum[0]), kernel[1].mul_add(source[0], sum[1])]
    }
}
