//! What conductors are judged by. On one, the charge density is `ε₀σ`, and the field is `σ` along the normal.

use num_complex::Complex64;
use nurbs_geom::Vec3;
use quadrature::GaussRule;
use rayon::prelude::*;

use super::Solution;
use crate::error::Error;
use crate::problem::singular::is_on_sharp_edge;
use crate::problem::{Domain, Kind, Problem};

/// The electric constant `ε₀` in F/m, by CODATA 2022.
pub const VACUUM_PERMITTIVITY: f64 = 8.854_187_818_8e-12;

/// The steps across the element in which a peak is then sought.
const PEAK_STEPS: usize = 16;

/// A body, or several that touch, with one potential all over.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Conductor {
    /// Its number as a body of the solution's surface, from 0.
    pub body: usize,
    /// The problem's bodies that it consists of.
    pub bodies: Vec<usize>,
    /// In volts.
    pub potential: f64,
    /// In coulombs. With planes of symmetry, that of its images at the same potential is included.
    pub charge: f64,
}

/// The strongest electric field on some conductors.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PeakField {
    /// In V/m. None on a sharp edge or corner, where the field has no finite value.
    pub strength: Option<f64>,
    /// Where it is.
    pub position: Vec3,
    /// The face there, from 0.
    pub face: usize,
    /// The body there, from 0.
    pub body: usize,
}

/// A point of a piece at which the charge density is sampled, along one direction.
#[derive(Clone, Copy)]
struct Node {
    at: f64,
    /// The ends of its element.
    span: [f64; 2],
    /// Those of them with no other node in between.
    ends: [Option<f64>; 2],
}

#[derive(Clone, Copy)]
struct Sample {
    piece: usize,
    nodes: [Node; 2],
    density: Complex64,
}

impl Problem {
    /// The charge of a conductor, over the flux `∫ a σ` out of the part of it that is given.
    pub(crate) fn charge_per_flux(&self) -> f64 {
        VACUUM_PERMITTIVITY * self.permittivity * self.scene.mirrors.charge_copies()
    }

    /// The bodies that float, or whose faces all have the same real constant as Dirichlet data, with their charges in a solution of this
    /// problem. There are none unless it is Laplace's equation in an exterior domain.
    pub fn conductors(&self, solution: &Solution) -> Result<Vec<Conductor>, Error> {
        solution.check_solves(self)?;
        if !solution.is_electrostatic() {
            return Ok(Vec::new());
        }
        let (surface, owners) = (solution.surface(), self.owners()?);
        let mut potentials = vec![Vec::new(); surface.body_count()];
        for patch in 0..surface.patches().len() {
            let Some(&Some(owner)) = owners.get(surface.face_of(patch)) else { continue };
            potentials[surface.body_of(patch)].push(match &self.conditions[owner].1.0 {
                Kind::Dirichlet(data) => {
                    data.constant().filter(|value| value.im == 0.0).map(|value| value.re)
                }
                Kind::Floating(_) => {
                    solution.floating_potential(surface.body_of(patch)).map(|value| value.re)
                }
                _ => None,
            });
        }
        let (groups, mut conductors) = (self.bodies.groups()?, Vec::new());
        for (body, of_patches) in potentials.iter().enumerate() {
            if let Some(&Some(potential)) = of_patches.first()
                && of_patches.iter().all(|&other| other == Some(potential))
            {
                conductors.push(Conductor { body, bodies: groups[body].clone(), potential, charge: 0.0 });
            }
        }
        if !conductors.is_empty() {
            let fluxes = solution.real_fluxes()?;
            conductors
                .iter_mut()
                .for_each(|conductor| conductor.charge = self.charge_per_flux() * fluxes[conductor.body]);
        }
        Ok(conductors)
    }
}

impl Solution {
    fn is_electrostatic(&self) -> bool {
        self.wavenumber.is_none() && self.domain == Domain::Exterior
    }

    /// Of each body.
    fn real_fluxes(&self) -> Result<Vec<f64>, Error> {
        if let Some(fluxes) = self.fluxes() {
            return Ok(fluxes.iter().map(|flux| flux.re).collect());
        }
        let (pieces, space) = self.pieces();
        let mut charges = vec![0.0; self.surface().body_count()];
        let Some(sigma) = self.coefficients()[0] else { return Ok(charges) };
        let integrals = space.load_vector(self.tolerance, |_| Complex64::ONE)?;
        for (index, piece) in pieces.iter().enumerate() {
            let flux: f64 = space.unknowns(index).map(|n| (sigma[n] * integrals[n]).re).sum();
            charges[self.surface().body_of(piece.patch)] += flux;
        }
        Ok(charges)
    }

    /// The dipole moment of all bodies about the origin, `ε₀ ∫ (σx + μn)`, in C·m. None unless it is Laplace's equation in
    /// an exterior domain.
    ///
    /// With dielectrics it is that of the free and the bound charge, times the permittivity of the surroundings. With planes it is
    /// that of the bodies and all their images, halved for each real wall.
    pub fn dipole_moment(&self) -> Result<Option<Vec3>, Error> {
        let factor = VACUUM_PERMITTIVITY * self.permittivity / self.scene.mirrors.wall_copies();
        self.is_electrostatic().then(|| Ok(self.moment_with_images()? * factor)).transpose()
    }

    /// `∫ (σx + μn)` in the surroundings.
    pub(crate) fn moment_with_images(&self) -> Result<Vec3, Error> {
        let mut moment = [0.0; 3];
        for (density, is_double) in self.on_carrier(0).into_iter().zip([false, true]) {
            let Some(density) = density else { continue };
            let loads = self.carriers[0].space.load_vectors(3, self.tolerance, &|points, values| {
                for (point, values) in points.iter().zip(values.chunks_mut(3)) {
                    let arm = if is_double { point.normal } else { point.position };
                    values.copy_from_slice(&[arm.x, arm.y, arm.z].map(Complex64::from));
                }
            })?;
            for (component, load) in moment.iter_mut().zip(loads) {
                *component += density.iter().zip(load).map(|(a, b)| (a * b).re).sum::<f64>();
            }
        }
        Ok(moment.into())
    }

    /// The strongest field on these bodies of its surface, which must be [conductors](Problem::conductors). None if they bear no charge.
    ///
    /// It is read off the charge density, whose values at points refinement does not watch. To have it to the tolerance,
    /// [watch](Problem::watch_points) the gradient at its position.
    pub fn peak_field(&self, bodies: &[usize]) -> Result<Option<PeakField>, Error> {
        let (surface, (pieces, space)) = (self.surface(), self.pieces());
        let Some(sigma) = self.coefficients()[0].filter(|_| self.is_electrostatic()) else { return Ok(None) };
        let is_chosen = |piece: &usize| bodies.contains(&surface.body_of(pieces[*piece].patch));
        let peaks: Vec<Sample> = (0..pieces.len())
            .into_par_iter()
            .filter(is_chosen)
            .filter_map(|n| self.densest(sigma, n))
            .collect();
        let densest = peaks.into_iter().max_by(|a, b| a.density.norm().total_cmp(&b.density.norm()));
        let Some(Sample { piece, nodes: [u, v], .. }) = densest else { return Ok(None) };

        let (patch, mapping) = (pieces[piece].patch, &space.surface().patches()[piece]);
        let (face, body) = (surface.face_of(patch), surface.body_of(patch));
        let places = |node: Node| node.ends.into_iter().flatten().chain([node.at]);
        let (summit, density) = self.summit(sigma, piece, [u.span, v.span]);
        for [u, v] in places(u).flat_map(|u| places(v).map(move |v| [u, v])).chain([summit]) {
            let position = mapping.evaluate(u, v).position;
            if is_on_sharp_edge(&self.scene, self.domain, position) {
                return Ok(Some(PeakField { strength: None, position, face, body }));
            }
        }
        let point = mapping.evaluate(summit[0], summit[1]);
        let mut strength = density.norm();
        if !surface.shell_is_closed(surface.shell_of(patch)) {
            // A sheet's density is the sum of the fields on its two sides.
            let field = self.evaluate_with_gradient(&[point.position])?;
            let gradient = field.gradients().map_or([Complex64::ZERO; 3], |all| all[0]);
            let front: Complex64 = (0..3).map(|c| -gradient[c] * point.normal()[c]).sum();
            strength = front.norm().max((density - front).norm());
        }
        Ok(Some(PeakField { strength: Some(strength), position: point.position, face, body }))
    }

    /// The place in an element where the density is largest, and the density there.
    fn summit(&self, sigma: &[Complex64], piece: usize, spans: [[f64; 2]; 2]) -> ([f64; 2], Complex64) {
        // The last step stays on this side of a jump.
        let steps = |[start, end]: [f64; 2]| {
            (0..=PEAK_STEPS)
                .map(move |n| (start + (end - start) * n as f64 / PEAK_STEPS as f64).min(end.next_down()))
        };
        let mut summit = (spans.map(|[start, _]| start), Complex64::ZERO);
        for v in steps(spans[1]) {
            for u in steps(spans[0]) {
                let density = self.space.splines.evaluate(sigma, piece, [u, v]);
                if density.norm() > summit.1.norm() {
                    summit = ([u, v], density);
                }
            }
        }
        summit
    }

    /// Of a piece's Gauss points, where a Galerkin density is most accurate, the one with the largest density above zero.
    fn densest(&self, sigma: &[Complex64], piece: usize) -> Option<Sample> {
        let space = &self.space.splines;
        let rule = GaussRule::clamped(space.degree() + 1).nodes();
        let [us, vs] = [0, 1].map(|direction| {
            let mut nodes = Vec::new();
            for span in space.mesh().breaks(piece, direction).windows(2) {
                for (index, node) in rule.iter().enumerate() {
                    let ends =
                        [(index == 0).then_some(span[0]), (index + 1 == rule.len()).then_some(span[1])];
                    nodes.push(Node {
                        at: span[0] + node * (span[1] - span[0]),
                        span: [span[0], span[1]],
                        ends,
                    });
                }
            }
            nodes
        });
        let mut densest: Option<Sample> = None;
        for &v in &vs {
            for &u in &us {
                let density = space.evaluate(sigma, piece, [u.at, v.at]);
                if density.norm() > densest.map_or(0.0, |sample| sample.density.norm()) {
                    densest = Some(Sample { piece, nodes: [u, v], density });
                }
            }
        }
        densest
    }
}
