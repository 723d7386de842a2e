//! Load vectors `∫ f φᵢ`, to a tolerance, for functions that are known only by their values.

use h2_fmm::Scalar;
use num_complex::Complex64;
use nurbs_geom::{SurfacePoint, Vec3};
use quadrature::{GaussRule, legendre};
use rayon::prelude::*;

use super::Space;
use crate::Error;
use crate::error::check_tolerance;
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

/// A function on the surface that is evaluated at many points in one call.
pub type Batch<'a, T> = &'a (dyn Fn(&[BoundaryPoint], &mut [T]) + Sync);

/// The points of a Gauss grid on a region, and the surface's measure at each.
pub(super) fn gauss_points(
    space: &Space,
    region: &Region,
    counts: [usize; 2],
) -> (Vec<BoundaryPoint>, Vec<f64>) {
    let [across, along] =
        counts.map(|n| GaussRule::clamped(n).nodes().iter().map(|x| 2.0 * x - 1.0).collect::<Vec<_>>());
    let describe = |(n, point): (usize, &SurfacePoint)| {
        let parameters =
            [region.parameter(0, across[n % counts[0]]), region.parameter(1, along[n / counts[0]])];
        (
            BoundaryPoint {
                position: point.position,
                normal: point.normal(),
                patch: region.patch,
                parameters,
            },
            point.jacobian(),
        )
    };
    region.sample(space, [&across, &along]).iter().enumerate().map(describe).unzip()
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
/// Halvings of an element toward a jump or a singularity of the data.
const MAX_HALVINGS: usize = 10;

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
        let mut load = Load {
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
        let tiles: Vec<Region> = patches().flat_map_iter(|patch| patch.tiles(self, 256)).collect();
        let integrate = |maker: &mut PanelMaker, tile: &Region| {
            let mut sums = vec![Complex64::ZERO; count * tile.size()];
            maker.should_flush();
            load.add(maker, tile, 0, (tile, &mut sums)).map(|()| sums)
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
}

/// The functions on a Gauss grid, by `[second index][first index][function]`.
struct Samples {
    points: [usize; 2],
    values: Vec<Complex64>,
    measures: Vec<f64>,
}

impl Load<'_> {
    fn sample(&self, region: &Region, points: [usize; 2]) -> Result<Samples, Error> {
        let (grid, measures) = gauss_points(self.space, region, points);
        Ok(Samples { points, values: evaluate(self.space, self.f, &grid, self.count)?, measures })
    }

    /// The last two Legendre coefficients of the integrands along a direction, relative to the integrands' size.
    fn tail(&self, samples: &Samples, direction: usize) -> f64 {
        let (count, steps) = (samples.points[direction], [1, samples.points[0]]);
        let mut polynomials = vec![0.0; count];
        let last_two = |(node, weight): (f64, f64)| {
            legendre(2.0 * node - 1.0, &mut polynomials);
            [count - 2, count - 1].map(|k| weight * (2 * k + 1) as f64 * polynomials[k])
        };
        let factors: Vec<[f64; 2]> = GaussRule::clamped(count).iter().map(last_two).collect();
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
            tail / scale
        };
        (0..self.count).map(of_function).fold(0.0, f64::max)
    }

    fn add(
        &self,
        maker: &PanelMaker,
        region: &Region,
        halvings: usize,
        tile: (&Region, &mut [Complex64]),
    ) -> Result<(), Error> {
        let degree = self.space.degree();
        let on_one_span = degree / 2 + (3.0 - 0.4 * self.tolerance.log10()) as usize;
        let spans = [0, 1].map(|d| region.spans[d].len());
        let points = spans.map(|spans| if spans == 1 { on_one_span } else { POINTS_ACROSS_SPANS });
        let pays = 10 * points[0] * points[1] <= 7 * region.element_count() * on_one_span * on_one_span;
        let mut roughest = 0;
        if spans == [1, 1]
            || (pays && spans.iter().all(|&spans| spans <= MOST_SPANS) && region.is_smooth(self.space))
        {
            let samples = self.sample(region, points)?;
            // On one span the rule is Gauss's, and reaches about twice as far as the coefficients that can be seen.
            let reach = |d: usize| {
                if spans[d] == 1 { (2 * points[d] - degree) as f64 / points[d] as f64 } else { 1.0 }
            };
            let errors = [0, 1].map(|d| self.tail(&samples, d).powf(reach(d)));
            roughest = usize::from(errors[1] > errors[0]);
            if errors[roughest] <= self.tolerance || halvings >= MAX_HALVINGS {
                self.contract(maker, region, &samples, tile);
                return Ok(());
            }
        }
        let (halves, halvings) = match spans {
            [1, 1] => (region.halve(roughest), halvings + 1),
            _ => (
                region.split(self.space, spans.map(|spans| spans as f64)).unwrap_or_else(|| region.halve(0)),
                0,
            ),
        };
        halves.iter().try_for_each(|half| self.add(maker, half, halvings, (tile.0, tile.1)))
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
