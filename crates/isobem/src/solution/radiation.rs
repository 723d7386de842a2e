//! What a radiator is judged by: its power `P = ∮ |F|² / 2ρc`, its directivity `4π |F|² / ∮ |F|²`, and its impedance
//! `Z = ∫ u v̄ / mean |v|²`.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::sync::{Mutex, PoisonError};

use bem_operators::{BoundaryPoint, Roughness};
use num_complex::Complex64;
use nurbs_geom::Vec3;
use quadrature::GaussRule;

use super::Solution;
use crate::error::{Error, require};
use crate::problem::{Data, Domain, Kind, Medium, Problem};

/// The effective pressures, in Pa, that levels refer to by convention.
pub(super) const REFERENCE_IN_GAS: f64 = 20e-6;
const REFERENCE_IN_LIQUID: f64 = 1e-6;
/// No common gas is this dense or, hydrogen included, this fast. Either counts, since a scattering problem needs no density.
const LIQUID_DENSITY: f64 = 300.0;
const LIQUID_SOUND_SPEED: f64 = 1400.0;

/// Above this degree one Gauss rule no longer spans the sphere, and each band of latitude takes so many degrees.
const MOST_DEGREE_OF_ONE_RULE: f64 = 250.0;
const DEGREE_OF_A_BAND: f64 = 120.0;

/// One round of the search for the loudest direction: a square of directions round each of the loudest so far.
struct Round {
    centres: usize,
    /// The directions on each side of a centre.
    reach: i32,
    /// Their distance, as a fraction of that in the rule for the power.
    step: f64,
}

/// The first round tells lobes of similar height apart. The last leaves the peak within 0.01 dB.
const SEARCH: [Round; 4] = [
    Round { centres: 8, reach: 1, step: 1.0 / 2.0 },
    Round { centres: 1, reach: 2, step: 1.0 / 4.0 },
    Round { centres: 1, reach: 2, step: 1.0 / 12.0 },
    Round { centres: 1, reach: 2, step: 1.0 / 36.0 },
];

/// How a solution's sound spreads over the directions.
#[derive(Clone, Copy, Debug)]
pub struct Directivity {
    power: f64,
    mean_square: f64,
    loudest: Sample,
}

#[derive(Clone, Copy, Debug)]
struct Sample {
    direction: Vec3,
    far_field: Complex64,
}

/// The far field on a quadrature rule of the sphere.
struct Pattern {
    samples: Vec<Sample>,
    /// The mean of `|F|²`.
    mean_square: f64,
    /// The angle between neighbouring samples.
    spacing: f64,
}

impl Directivity {
    /// As [`Solution::radiated_power`].
    pub fn power(&self) -> f64 {
        self.power
    }

    /// The unit vector toward which the far field is largest, as a search finds it.
    pub fn loudest_direction(&self) -> Vec3 {
        self.loudest.direction
    }

    /// The directivity index in the loudest direction, in dB.
    pub fn index(&self) -> f64 {
        self.index_of(self.loudest.far_field)
    }

    /// The directivity index in a direction with this far field: its level above the mean over the full sphere, in dB.
    pub fn index_of(&self, far_field: Complex64) -> f64 {
        10.0 * (far_field.norm_sqr() / self.mean_square).log10()
    }
}

impl Medium {
    /// The effective pressure, in Pa, that levels in this fluid refer to: 1 µPa in a liquid, and 20 µPa in a gas.
    pub fn reference_pressure(&self) -> f64 {
        let is_liquid = self.density >= LIQUID_DENSITY || self.sound_speed >= LIQUID_SOUND_SPEED;
        if is_liquid { REFERENCE_IN_LIQUID } else { REFERENCE_IN_GAS }
    }

    /// The level of a pressure amplitude, in dB above the [reference](Self::reference_pressure). That of a far field is the
    /// level at 1 m.
    pub fn level(&self, pressure: Complex64) -> f64 {
        level(pressure, self.reference_pressure())
    }
}

pub(super) fn level(pressure: Complex64, reference: f64) -> f64 {
    20.0 * (pressure.norm() / SQRT_2 / reference).log10()
}

impl Solution {
    /// The power, in watts, that the scattered or radiated field carries away: `∫ |F|² / 2ρc`. None unless the domain is
    /// exterior and the wavenumber real.
    pub fn radiated_power(&self) -> Result<Option<f64>, Error> {
        Ok(self.pattern()?.map(|pattern| self.power_of(&pattern)))
    }

    /// The directivity of the scattered or radiated field. None if it has no [power](Self::radiated_power), or none above zero.
    pub fn directivity(&self) -> Result<Option<Directivity>, Error> {
        let Some(pattern) = self.pattern()?.filter(|pattern| pattern.mean_square > 0.0) else {
            return Ok(None);
        };
        let power = self.power_of(&pattern);
        let Pattern { mut samples, mean_square, spacing } = pattern;
        let loudest_first =
            |a: &Sample, b: &Sample| b.far_field.norm_sqr().total_cmp(&a.far_field.norm_sqr());
        samples.sort_by(loudest_first);
        for Round { centres, reach, step } in SEARCH {
            let around = |centre: &Sample| square_round(centre.direction, reach, step * spacing);
            samples = self.samples(samples.iter().take(centres).flat_map(around).collect())?;
            samples.sort_by(loudest_first);
        }
        // The images are as loud, and one of them is in front of all real walls.
        let mirrors = &self.scene.mirrors;
        let mut directions = mirrors.images.iter().map(|image| image.map.apply_vector(samples[0].direction));
        let direction = directions
            .find(|&direction| !mirrors.points_behind_a_wall(direction))
            .unwrap_or(samples[0].direction);
        Ok(Some(Directivity { power, mean_square, loudest: Sample { direction, ..samples[0] } }))
    }

    fn power_of(&self, pattern: &Pattern) -> f64 {
        4.0 * PI * pattern.mean_square / (2.0 * self.medium.density * self.medium.sound_speed)
    }

    fn samples(&self, directions: Vec<Vec3>) -> Result<Vec<Sample>, Error> {
        let values = self.far_field_with_images(&directions)?;
        Ok(directions
            .into_iter()
            .zip(values)
            .map(|(direction, far_field)| Sample { direction, far_field })
            .collect())
    }

    fn pattern(&self) -> Result<Option<Pattern>, Error> {
        let Some(Complex64 { re: kappa, im: 0.0 }) =
            self.wavenumber.filter(|_| self.domain == Domain::Exterior)
        else {
            return Ok(None);
        };
        // |F|² is a spherical polynomial of about twice this degree.
        let size = 0.5 * kappa.abs() * self.scene.skins[0].surface.diameter();
        let degree = size + (-self.tolerance.log10()).powf(2.0 / 3.0) * size.cbrt() + 6.0;
        let bands =
            if degree < MOST_DEGREE_OF_ONE_RULE { 1 } else { (degree / DEGREE_OF_A_BAND).ceil() as usize };
        let (rule, around) = (GaussRule::clamped(degree as usize + 1), 2 * degree as usize + 2);
        let spacing = TAU / around as f64;
        let (mut directions, mut weights) = (Vec::new(), Vec::new());
        for band in 0..bands {
            let [top, bottom] = [band, band + 1].map(|edge| (PI * edge as f64 / bands as f64).cos());
            for (node, weight) in rule.iter() {
                let z = bottom + node * (top - bottom);
                let radius = (1.0 - z * z).sqrt();
                for (sin, cos) in (0..around).map(|n| (spacing * n as f64).sin_cos()) {
                    directions.push(Vec3::new(radius * cos, radius * sin, z));
                    weights.push(weight * (top - bottom) * spacing / (4.0 * PI));
                }
            }
        }
        let samples = self.samples(directions)?;
        let with_images: f64 =
            samples.iter().zip(weights).map(|(at, weight)| at.far_field.norm_sqr() * weight).sum();
        let mean_square = with_images / self.scene.mirrors.wall_copies();
        Ok(Some(Pattern { samples, mean_square, spacing }))
    }

    /// The integral of each spline times `f(v)`, where `v` is given for each face.
    fn moments(
        &self,
        velocities: &[Option<Data>],
        f: fn(Complex64) -> Complex64,
    ) -> Result<Vec<Complex64>, Error> {
        let failure = Mutex::new(None);
        let integrand = |points: &[BoundaryPoint], values: &mut [Complex64]| {
            let Some(piece) = points.first().map(|point| &self.space.pieces[point.patch]) else { return };
            let Some(Some(velocity)) = velocities.get(self.surface().face_of(piece.patch)) else { return };
            // The user's function knows patches, not their pieces.
            let mut points = points.to_vec();
            for point in &mut points {
                point.patch = piece.patch;
                point.parameters = [0, 1].map(|d| piece.to_patch(d, point.parameters[d]));
            }
            match velocity.evaluate(&points, self.wavenumber.unwrap_or_default()) {
                Ok(found) => values.iter_mut().zip(found).for_each(|(value, v)| *value = f(v)),
                Err(error) => *failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(error),
            }
        };
        let varies = velocities.iter().flatten().any(|velocity| velocity.constant().is_none());
        let roughness = if varies { Roughness::default().with_jumps() } else { Roughness::default() };
        let loads = self.space.splines.rough_load_vectors(1, self.tolerance, roughness, &integrand);
        match failure.into_inner().unwrap_or_else(PoisonError::into_inner) {
            Some(error) => Err(Error::Data(error)),
            None => Ok(loads?.remove(0)),
        }
    }

    /// Refuses a solution that cannot be of this problem.
    pub(super) fn check_solves(&self, problem: &Problem) -> Result<(), Error> {
        let counts = |surface: &nurbs_geom::Surface| [surface.face_count(), surface.body_count()];
        let fits = counts(self.surface()) == counts(&problem.surface) && self.domain == problem.domain;
        require(fits, "solution", || "is not one of this problem".into())
    }
}

/// Unit vectors on a square grid round one of them.
fn square_round(centre: Vec3, reach: i32, step: f64) -> Vec<Vec3> {
    let first = centre.cross(if centre.x.abs() < 0.5 { Vec3::X } else { Vec3::Y }).normalized();
    let second = centre.cross(first);
    let mut directions = Vec::new();
    for i in -reach..=reach {
        for j in -reach..=reach {
            directions.push((centre + (first * f64::from(i) + second * f64::from(j)) * step).normalized());
        }
    }
    directions
}

impl Problem {
    /// The radiation impedance in a solution of this problem, at the solution's wavenumber, in N·s/m: `∫ u v̄` over the
    /// moving faces, divided by the mean of `|v|²` there, with `v` into the fluid.
    ///
    /// A face moves if its velocity or Neumann data is not zero. A sheet is loaded on both sides. With the time factor
    /// `e^(−iωt)`, a mass has a negative imaginary part. None if nothing moves, if there is an incident field, or if a face in a
    /// material moves by Neumann data. With planes of symmetry it is that of the whole model.
    pub fn radiation_impedance(&self, solution: &Solution) -> Result<Option<Complex64>, Error> {
        solution.check_solves(self)?;
        let kappa = solution.wavenumber.unwrap_or_default();
        let Some(jump) = solution.coefficients()[1] else { return Ok(None) };
        if kappa == Complex64::ZERO || !solution.incident.is_empty() {
            return Ok(None);
        }
        // All data are taken as ∂u/∂n = iωρv.
        let factor = Complex64::I * kappa * self.medium.sound_speed * self.medium.density;
        let slope_of = |owner: Option<usize>| {
            let condition = &self.conditions[owner?].1;
            let slope =
                matches!(condition.0, Kind::Velocity(_) | Kind::Neumann(_)).then(|| condition.source(factor));
            slope.filter(|slope| slope.constant() != Some(Complex64::ZERO))
        };
        let owners = self.owners()?;
        let slopes: Vec<Option<Data>> = owners.iter().copied().map(slope_of).collect();
        let is_in_a_material = |patch: usize| {
            let owner = owners
                .get(self.surface.face_of(patch))
                .copied()
                .flatten()
                .filter(|&owner| slope_of(Some(owner)).is_some());
            self.region(self.scene.site(patch).ahead).coefficient != 1.0
                && owner.is_some_and(|owner| matches!(self.conditions[owner].1.0, Kind::Neumann(_)))
        };
        if slopes.iter().all(Option::is_none) || (0..self.surface.patches().len()).any(is_in_a_material) {
            return Ok(None);
        }
        // Inside, both u = −μ and the velocity into the fluid change their signs.
        let conjugates = solution.moments(&slopes, |slope| slope.conj())?;
        let work: Complex64 = jump.iter().zip(conjugates).map(|(mu, moment)| mu * moment).sum();

        let squares = solution.moments(&slopes, |slope| slope.norm_sqr().into())?;
        let (surface, (pieces, space)) = (solution.surface(), solution.pieces());
        let mut of_faces = vec![0.0; surface.face_count()];
        for (index, piece) in pieces.iter().enumerate() {
            of_faces[surface.face_of(piece.patch)] +=
                space.unknowns(index).map(|n| squares[n].re).sum::<f64>();
        }
        let moving = (0..of_faces.len()).filter(|&face| of_faces[face] > 0.0);
        let area: f64 = moving.map(|face| surface.face_area(face)).sum();
        Ok((area > 0.0).then(|| {
            factor * work * area * self.scene.mirrors.symmetric_copies() / of_faces.iter().sum::<f64>()
        }))
    }
}
