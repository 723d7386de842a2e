//! Several densities on a tensor grid of a panel, and their traces at targets that are well away from it.

use num_complex::Complex64;
use nurbs_geom::Vec3;
use simd::{Line, Vector, difference, dot};

use super::kernel::{CHANNELS, TraceKernel};
use crate::Space;
use crate::equation::Equation;
use crate::panel::{Grid, Region};
use crate::potential::weights;

/// Fields that are summed in one pass over the sources.
const FIELDS_AT_A_TIME: usize = 8;

/// Sources whose kernels are computed at a time.
const LINES_AT_A_TIME: usize = 4;
const RUN: usize = LINES_AT_A_TIME * Line::LEN;

/// A point at which a trace is wanted.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) position: Vec3,
    pub(super) normal: Vec3,
}

pub(super) struct Sources {
    grid: Grid,
    fields: usize,
    /// The channels that are stored: only the first, unless there is a double layer.
    stride: usize,
    /// By `[point][field][channel]`.
    weights: Vec<Complex64>,
}

impl Sources {
    pub(super) fn new(
        space: &Space,
        region: &Region,
        grid: Grid,
        densities: &[[Option<&[Complex64]>; 2]],
    ) -> Self {
        let stride = if densities.iter().any(|[_, mu]| mu.is_some()) { CHANNELS } else { 1 };
        let mut all = vec![Complex64::ZERO; grid.len() * densities.len() * stride];
        for (field, &[sigma, mu]) in densities.iter().enumerate() {
            let channels = [(sigma, None), (mu, None), (mu, Some(0)), (mu, Some(1))];
            for (channel, (density, derivative)) in channels.into_iter().enumerate() {
                let Some(density) = density else { continue };
                let places = all[field * stride + channel..].iter_mut().step_by(densities.len() * stride);
                places
                    .zip(weights(space, region, &grid, density, derivative))
                    .for_each(|(to, from)| *to = from);
            }
        }
        Self { grid, fields: densities.len(), stride, weights: all }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.weights)
    }

    /// Adds the traces at the `chosen` targets to `out`, which is by `[target][field]`.
    pub(super) fn add_traces<E: Equation>(
        &self,
        kernel: &TraceKernel<E>,
        targets: &[Target],
        chosen: &[u32],
        out: &mut [Complex64],
    ) {
        for first in (0..self.fields).step_by(FIELDS_AT_A_TIME) {
            match kernel.is_oriented() {
                true => {
                    simd::vectorized!(|zero| self.sum::<_, E, true>(zero, kernel, targets, chosen, first, out))
                }
                false => simd::vectorized!(
                    |zero| self.sum::<_, E, false>(zero, kernel, targets, chosen, first, out)
                ),
            }
        }
    }

    /// With a target in each lane, for the fields from `first` on.
    #[inline(always)]
    fn sum<V: Vector, E: Equation, const ORIENTED: bool>(
        &self,
        zero: V,
        kernel: &TraceKernel<E>,
        targets: &[Target],
        chosen: &[u32],
        first: usize,
        out: &mut [Complex64],
    ) {
        let (count, channels) = ((self.fields - first).min(FIELDS_AT_A_TIME), kernel.channels());
        let (mut greens, mut kernels) = ([[[zero; 2]; 2]; RUN], [[[zero; 2]; CHANNELS]; RUN]);
        for batch in chosen.chunks(V::LANES) {
            let mut lanes = [[0.0; Line::LEN]; 6];
            for lane in 0..V::LANES {
                let Target { position, normal } = targets[batch[lane.min(batch.len() - 1)] as usize];
                for c in 0..3 {
                    (lanes[c][lane], lanes[3 + c][lane]) = (position[c], normal[c]);
                }
            }
            let x = [zero.load(&lanes[0]), zero.load(&lanes[1]), zero.load(&lanes[2])];
            let normal = [zero.load(&lanes[3]), zero.load(&lanes[4]), zero.load(&lanes[5])];
            let mut sums = [[zero; 2]; FIELDS_AT_A_TIME];
            let runs = self
                .grid
                .lines
                .chunks(LINES_AT_A_TIME)
                .zip(self.weights.chunks(RUN * self.fields * self.stride));
            for (lines, weights) in runs {
                let len = weights.len() / (self.fields * self.stride);
                // In one long loop, the processor would mostly wait for results.
                for (point, green) in greens[..len].iter_mut().enumerate() {
                    let d = difference(x, lines[point / Line::LEN].splat(zero, point).position);
                    *green = kernel.equation.green(dot(d, d));
                }
                for (point, (green, kernels)) in greens[..len].iter().zip(&mut kernels).enumerate() {
                    let y = lines[point / Line::LEN].splat(zero, point);
                    *kernels =
                        kernel.with_green::<V, ORIENTED>(*green, difference(x, y.position), normal, &y);
                }
                for (field, sum) in sums[..count].iter_mut().enumerate() {
                    let weights = &weights[(first + field) * self.stride..];
                    for channel in channels.clone() {
                        let mut parts = [zero; 4];
                        for (kernels, weight) in
                            kernels.iter().zip(weights[channel..].iter().step_by(self.fields * self.stride))
                        {
                            let ([a, b], re, im) =
                                (kernels[channel], zero.splat(weight.re), zero.splat(weight.im));
                            parts = [
                                a.mul_add(re, parts[0]),
                                b.mul_add(im, parts[1]),
                                a.mul_add(im, parts[2]),
                                b.mul_add(re, parts[3]),
                            ];
                        }
                        *sum = [sum[0] + (parts[0] - parts[1]), sum[1] + (parts[2] + parts[3])];
                    }
                }
            }
            for (field, sum) in sums[..count].iter().enumerate() {
                sum[0].store(&mut lanes[0]);
                sum[1].store(&mut lanes[1]);
                for (lane, &target) in batch.iter().enumerate() {
                    out[target as usize * self.fields + first + field] +=
                        kernel.factor() * Complex64::new(lanes[0][lane], lanes[1][lane]);
                }
            }
        }
    }
}
