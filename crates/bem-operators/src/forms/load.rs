//! Load vectors `∫ f φᵢ`, to a tolerance, for functions that are known only by their values.

use num_complex::Complex64;
use nurbs_geom::{Surface, SurfacePoint, Vec3};
use quadrature::GaussRule;
use rayon::prelude::*;
use simd::Scalar;

use super::jump::{Crossed, Term};
use super::rough::{Lookout, Roughness, tail_weights};
use crate::Error;
use crate::Space;
use crate::error::{check_length, check_tolerance};
use crate::panel::{PanelMaker, Region};

/// A point of the surface, at which boundary data is asked for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BoundaryPoint {
    /// Where it is.
    pub position: Vec3,
    /// The unit normal, out of the solid.
    pub normal: Vec3,
    /// The patch that it lies on.
    pub patch: usize,
    /// Its parameters on the patch.
    pub parameters: [f64; 2],
}

impl BoundaryPoint {
    /// The points of a patch, which must exist, on a tensor grid of parameters, with the first direction fastest.
    pub fn grid(surface: &Surface, patch: usize, [us, vs]: [&[f64]; 2]) -> Vec<Self> {
        Self::measured(surface, patch, [us, vs]).0
    }

    /// The same with the surface's measure at each.
    fn measured(surface: &Surface, patch: usize, [us, vs]: [&[f64]; 2]) -> (Vec<Self>, Vec<f64>) {
        let mut points = Vec::new();
        surface.patches()[patch].evaluate_grid(us, vs, &mut points);
        let describe = |(n, point): (usize, &SurfacePoint)| {
            let parameters = [us[n % us.len()], vs[n / us.len()]];
            (Self { position: point.position, normal: point.normal(), patch, parameters }, point.jacobian())
        };
        points.iter().enumerate().map(describe).unzip()
    }
}

/// A function on the surface that is evaluated at many points in one call.
pub type Batch<'a, T> = &'a (dyn Fn(&[BoundaryPoint], &mut [T]) + Sync);

/// Gauss's points on `[−1, 1]`.
pub(super) fn gauss_nodes(count: usize) -> Vec<f64> {
    GaussRule::clamped(count).nodes().iter().map(|x| 2.0 * x - 1.0).collect()
}

/// The points of a Gauss grid on a region, and the surface's measure at each.
pub(super) fn gauss_points(
    space: &Space,
    region: &Region,
    counts: [usize; 2],
) -> (Vec<BoundaryPoint>, Vec<f64>) {
    boundary_points(space, region, [&gauss_nodes(counts[0]), &gauss_nodes(counts[1])])
}

/// The same for any grid of the region's coordinates.
pub(super) fn boundary_points(
    space: &Space,
    region: &Region,
    nodes: [&[f64]; 2],
) -> (Vec<BoundaryPoint>, Vec<f64>) {
    let [us, vs] = [0, 1].map(|d| nodes[d].iter().map(|&t| region.parameter(d, t)).collect::<Vec<_>>());
    let (points, mut measures) = BoundaryPoint::measured(space.surface(), region.patch, [&us, &vs]);
    measures.iter_mut().for_each(|measure| *measure *= region.half_width(0) * region.half_width(1));
    (points, measures)
}

/// `count` values of `f` at each point, all finite.
pub(super) fn evaluate<T: Scalar>(
    space: &Space,
    f: Batch<'_, T>,
    points: &[BoundaryPoint],
    count: usize,
) -> Result<Vec<T>, Error> {
    let mut values = vec![T::default(); points.len() * count];
    f(points, &mut values);
    match values.iter().position(|&value| !value.into().is_finite()).map(|n| points[n / count]) {
        Some(point) => {
            Err(Error::Data { face: space.surface().face_of(point.patch), position: point.position })
        }
        None => Ok(values),
    }
}

/// Points across several elements. With at most six, no feature that the mesh could resolve slips between them.
const POINTS_ACROSS_SPANS: usize = 16;
const MOST_SPANS: usize = 6;
/// Halvings of an element toward a jump or a singularity of data that is said to be smooth, and of data that is not.
const MAX_HALVINGS: [usize; 2] = [10, 80];
/// Where a jump is too tangled to follow, halving costs one over the root of the tolerance, and this one takes seconds.
const FINEST_AT_JUMPS: f64 = 1e-9;
/// The share of the tolerance, relative to its element's integral, that one region at a jump may miss.
const SHARE_OF_AN_ELEMENT: f64 = 1e-4;
/// A smooth function's interpolant misses it, just outside, by at most so many times its last coefficients.
const EXTRAPOLATION_GROWTH: f64 = 60.0;

impl Space {
    /// `∫ f φᵢ` for each basis function, to this tolerance relative to the size of `f`.
    pub fn load_vector(
        &self,
        tolerance: f64,
        f: impl Fn(&BoundaryPoint) -> Complex64 + Sync,
    ) -> Result<Vec<Complex64>, Error> {
        Ok(self
            .load_vectors(1, tolerance, &|points, values| {
                values.iter_mut().zip(points).for_each(|(v, p)| *v = f(p))
            })?
            .remove(0))
    }

    /// The same for `count` functions at once. `f` is given some points of one patch, and writes the `count` values at each
    /// of them in turn over zeros.
    pub fn load_vectors(
        &self,
        count: usize,
        tolerance: f64,
        f: Batch<'_, Complex64>,
    ) -> Result<Vec<Vec<Complex64>>, Error> {
        self.rough_load_vectors(count, tolerance, Roughness::default(), f)
    }

    /// The same for functions that jump or peak within an element.
    pub fn rough_load_vectors(
        &self,
        count: usize,
        tolerance: f64,
        roughness: Roughness<'_>,
        f: Batch<'_, Complex64>,
    ) -> Result<Vec<Vec<Complex64>>, Error> {
        check_length(if roughness.may_jump { 1 } else { count }, count)?;
        let mut load = Load {
            roughness,
            negligible: vec![0.0; count],
            space: self,
            f,
            count,
            tolerance: check_tolerance(tolerance)?.max(1e-14),
            scales: vec![0.0; count],
        };
        let mut loads = vec![vec![Complex64::ZERO; self.dimension()]; count];
        if count == 0 {
            return Ok(loads);
        }
        let patches = || (0..self.patch_count()).into_par_iter().map(|patch| Region::of_patch(self, patch));
        for coarse in patches().map(|patch| load.sample(&patch, [4; 2])).collect::<Result<Vec<_>, _>>()? {
            for (n, value) in coarse.values.iter().enumerate() {
                load.scales[n % count] = load.scales[n % count].max(value.l1_norm());
            }
        }
        if !roughness.is_smooth() {
            load.negligible = load.negligible_integrals()?;
        }
        let tiles: Vec<Region> = patches().flat_map_iter(|patch| patch.tiles(self, 256)).collect();
        let integrate = |maker: &mut PanelMaker, tile: &Region| {
            let mut sums = vec![Complex64::ZERO; count * tile.size()];
            maker.should_flush();
            load.add(maker, tile, Descent::default(), (tile, &mut sums)).map(|()| sums)
        };
        let maker = || PanelMaker::new(self, tolerance, false);
        for (tile, sums) in
            tiles.iter().zip(tiles.par_iter().map_init(maker, integrate).collect::<Result<Vec<_>, _>>()?)
        {
            for (unknown, sums) in tile.unknowns(self).into_iter().zip(sums.chunks(count)) {
                loads.iter_mut().zip(sums).for_each(|(load, sum)| load[unknown] += sum);
            }
        }
        Ok(loads)
    }
}

struct Load<'a> {
    space: &'a Space,
    f: Batch<'a, Complex64>,
    count: usize,
    tolerance: f64,
    /// The size of each function on the whole surface.
    scales: Vec<f64>,
    roughness: Roughness<'a>,
    /// The error of each function's integral over one region that no longer matters.
    negligible: Vec<f64>,
}

/// The functions on a Gauss grid, by `[second index][first index][function]`.
struct Samples {
    points: [usize; 2],
    values: Vec<Complex64>,
    measures: Vec<f64>,
}

/// The way from an element down to a part of it.
#[derive(Clone, Copy, Default)]
struct Descent {
    halvings: usize,
    /// The largest size times area that has been seen of a function that jumps.
    largest_integral: f64,
}

impl Samples {
    /// About that of their region.
    fn area(&self) -> f64 {
        4.0 * self.measures.iter().sum::<f64>() / self.measures.len() as f64
    }
}

impl Load<'_> {
    fn sample(&self, region: &Region, points: [usize; 2]) -> Result<Samples, Error> {
        let (grid, measures) = gauss_points(self.space, region, points);
        Ok(Samples { points, values: evaluate(self.space, self.f, &grid, self.count)?, measures })
    }

    /// A small share of the tolerance, as there may be many regions along a jump.
    fn negligible_integrals(&self) -> Result<Vec<f64>, Error> {
        let of_patch = |patch: usize| {
            let mut integrals = vec![0.0; self.count];
            for element in Region::of_patch(self.space, patch).tiles(self.space, 1) {
                let Samples { values, measures, .. } = self.sample(&element, [4; 2])?;
                for (values, measure) in values.chunks(self.count).zip(measures) {
                    integrals
                        .iter_mut()
                        .zip(values)
                        .for_each(|(sum, value)| *sum += 0.25 * measure * value.l1_norm());
                }
            }
            Ok(integrals)
        };
        let parts =
            (0..self.space.patch_count()).into_par_iter().map(of_patch).collect::<Result<Vec<_>, Error>>()?;
        let share = 0.01 * self.tolerance.max(if self.roughness.may_jump { FINEST_AT_JUMPS } else { 0.0 });
        Ok((0..self.count)
            .map(|function| share * parts.iter().map(|part| part[function]).sum::<f64>())
            .collect())
    }

    /// The relative error of the rule along a direction, for the worst function whose error is not negligible.
    fn error(
        &self,
        region: &Region,
        samples: &Samples,
        direction: usize,
        descent: &mut Descent,
    ) -> Result<f64, Error> {
        // On one span the rule is Gauss's, and reaches about twice as far as the coefficients that can be seen.
        let points = samples.points[direction] as f64;
        let reach =
            if region.spans[direction].len() == 1 { 2.0 - self.space.degree() as f64 / points } else { 1.0 };
        let mut surprise = 0.0_f64;
        if self.roughness.may_jump {
            for lookout in Lookout::both(self.space, region, samples.points, direction) {
                surprise = surprise.max(lookout.surprise(self.space, region, self.f)?);
            }
        }
        let area = samples.area();
        let of_function = |(function, (tail, scale)): (usize, (f64, f64))| {
            let (size, jumps) = (scale.max(surprise), surprise > EXTRAPOLATION_GROWTH * tail);
            // A jump that only the lookout sees cuts off a tenth of the region at most.
            let error = if jumps { 0.1 * surprise / size } else { (tail / size).powf(reach) };
            if self.roughness.may_jump {
                descent.largest_integral = descent.largest_integral.max(size * area);
            }
            if error * size * area <= self.negligible(function, *descent) { 0.0 } else { error }
        };
        Ok(self.tails(samples, direction).into_iter().enumerate().map(of_function).fold(0.0, f64::max))
    }

    /// The error over one region that no longer matters. The first samples may have missed all of a small spot, and halving
    /// must end there too.
    fn negligible(&self, function: usize, descent: Descent) -> f64 {
        let share = SHARE_OF_AN_ELEMENT * self.tolerance.max(FINEST_AT_JUMPS);
        self.negligible[function].max(share * descent.largest_integral)
    }

    /// For each integrand, its last two Legendre coefficients along a direction, and its size.
    fn tails(&self, samples: &Samples, direction: usize) -> Vec<(f64, f64)> {
        let (count, steps) = (samples.points[direction], [1, samples.points[0]]);
        let factors = tail_weights(count);
        let measure = samples.measures.iter().fold(f64::MIN_POSITIVE, |most, &measure| measure.max(most));
        let of_function = |function: usize| {
            let (mut tail, mut scale) = (0.0_f64, self.scales[function].max(f64::MIN_POSITIVE));
            for line in 0..samples.points[1 - direction] {
                let mut sums = [Complex64::ZERO; 2];
                for (a, factors) in factors.iter().enumerate() {
                    let n = a * steps[direction] + line * steps[1 - direction];
                    let value = samples.values[n * self.count + function];
                    scale = scale.max(value.l1_norm());
                    (0..2).for_each(|k| sums[k] += value * (samples.measures[n] / measure * factors[k]));
                }
                tail = tail.max(0.3 * sums[0].l1_norm()).max(sums[1].l1_norm());
            }
            (tail, scale)
        };
        (0..self.count).map(of_function).collect()
    }

    fn add(
        &self,
        maker: &PanelMaker,
        region: &Region,
        mut descent: Descent,
        tile: (&Region, &mut [Complex64]),
    ) -> Result<(), Error> {
        let degree = self.space.degree();
        let on_one_span = degree / 2 + (3.0 - 0.4 * self.tolerance.log10()) as usize;
        let spans = [0, 1].map(|d| region.spans[d].len());
        let points = spans.map(|spans| if spans == 1 { on_one_span } else { POINTS_ACROSS_SPANS });
        let pays = 10 * points[0] * points[1] <= 7 * region.element_count() * on_one_span * on_one_span;
        let is_smooth = self.roughness.is_smooth();
        let is_last = descent.halvings >= MAX_HALVINGS[usize::from(!is_smooth)];
        let is_whole = is_smooth && pays && spans.iter().all(|&spans| spans <= MOST_SPANS);
        let mut roughest = 0;
        if let Some(direction) = self.roughness.crowded_direction(self.space, region).filter(|_| !is_last) {
            roughest = direction;
        } else if spans == [1, 1] || (is_whole && region.is_smooth(self.space)) {
            let samples = self.sample(region, points)?;
            let errors = [
                self.error(region, &samples, 0, &mut descent)?,
                self.error(region, &samples, 1, &mut descent)?,
            ];
            roughest = usize::from(errors[1] > errors[0]);
            if errors[roughest] <= self.tolerance || is_last {
                self.contract(maker, region, &samples, tile);
                return Ok(());
            }
            if let Some(terms) = self.across_a_jump(region, &samples, roughest)? {
                self.scatter(region, &terms, tile);
                return Ok(());
            }
        }
        let (halves, descent) = match spans {
            [1, 1] => (region.halve(roughest), Descent { halvings: descent.halvings + 1, ..descent }),
            _ => (
                region.split(self.space, spans.map(|spans| spans as f64)).unwrap_or_else(|| region.halve(0)),
                Descent::default(),
            ),
        };
        halves.iter().try_for_each(|half| self.add(maker, half, descent, (tile.0, tile.1)))
    }

    /// The rule for a single function that jumps once along the lines of a direction, if that meets the tolerance.
    fn across_a_jump(
        &self,
        region: &Region,
        samples: &Samples,
        direction: usize,
    ) -> Result<Option<Vec<Term>>, Error> {
        if !self.roughness.may_jump {
            return Ok(None);
        }
        let size = samples.values.iter().map(|value| value.l1_norm()).fold(self.scales[0], f64::max);
        let (points, least_jump) = (samples.points[0] + 1, (self.tolerance * size).max(1e-6 * size));
        let rule = Crossed { space: self.space, f: self.f, region, direction, points, least_jump }.rule()?;
        // The tails could hide a second, smaller jump, for which Gauss's rule reaches no further than they do.
        Ok(rule.filter(|(_, tail)| tail.powf(1.2) <= self.tolerance).map(|(terms, _)| terms))
    }

    /// Adds a rule whose points form no grid.
    fn scatter(&self, region: &Region, terms: &[Term], (tile, sums): (&Region, &mut [Complex64])) {
        let (count, mut basis) = (self.space.degree() + 1, [[0.0; Space::MAX_DEGREE + 1]; 2]);
        for &(parameters, term) in terms {
            for (d, values) in basis.iter_mut().enumerate() {
                let axis = self.space.axis(region.patch, d);
                axis.knots.basis(axis.spans[region.spans[d].start], parameters[d], &mut values[..count]);
            }
            for (row, along) in
                sums[tile.offset_of(region)..].chunks_mut(tile.functions[0].len()).zip(&basis[1][..count])
            {
                row.iter_mut()
                    .zip(&basis[0][..count])
                    .for_each(|(sum, across)| *sum += term * (across * along));
            }
        }
    }

    fn contract(
        &self,
        maker: &PanelMaker,
        region: &Region,
        samples: &Samples,
        (tile, sums): (&Region, &mut [Complex64]),
    ) {
        let ([across, along], count) = (maker.moments(region, samples.points), self.count);
        let add = |to: &mut [Complex64], from: &[Complex64], weight: f64| {
            to.iter_mut().zip(from).for_each(|(to, from)| *to += from * weight)
        };
        let mut line = vec![Complex64::ZERO; across.functions * count];
        for b in 0..along.points {
            line.fill(Complex64::ZERO);
            for (a, n) in (b * across.points..(b + 1) * across.points).enumerate() {
                for (i, to) in line.chunks_mut(count).enumerate() {
                    add(
                        to,
                        &samples.values[n * count..],
                        samples.measures[n] * across.matrices[0][i * across.points + a],
                    );
                }
            }
            for j in 0..along.functions {
                let start = tile.offset_of(region) + j * tile.functions[0].len();
                add(&mut sums[start * count..], &line, along.matrices[0][j * along.points + b]);
            }
        }
    }
}
