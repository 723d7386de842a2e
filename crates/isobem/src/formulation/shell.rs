//! What the choice of a formulation needs to know of each connected part of a region's boundary.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::{Surface, Vec3};

use super::Treatment;
use crate::numerics::Formulation;
use crate::problem::{Domain, Problem};

/// A body may resonate from this share of its bounding box's first eigenvalue on, below which it has none.
const FIRST_RESONANCE: f64 = 0.8;

/// A wavenumber with a larger ratio of imaginary to real part is far from every resonance.
const DAMPED: f64 = 0.3;

/// The real part of Burton and Miller's coupling, times the body's size. It keeps the equation well conditioned as `κ → 0`.
const STATIC_COUPLING: f64 = 3.0;

pub(super) struct Shell {
    /// With its mirror images.
    pub(super) is_closed: bool,
    /// Whether its condition is Dirichlet's all over, and the field behind it is free.
    pub(super) is_soft: bool,
    pub(super) may_resonate: bool,
    /// Burton and Miller's.
    pub(super) coupling: Complex64,
}

impl Shell {
    /// Those of the scene's sides, each of which has its condition in `owners`.
    pub(super) fn all(problem: &Problem, owners: &[Option<usize>]) -> Vec<Self> {
        let (scene, mut shells) = (&problem.scene, Vec::new());
        for (region, skin) in scene.skins.iter().enumerate() {
            let boxes = shell_boxes(&skin.surface).into_iter().enumerate();
            shells.extend(boxes.map(|(shell, extent)| Self::new(problem, region, shell, extent)));
        }
        let mut is_all_soft = vec![true; scene.skins.len()];
        let mut shells_of_bodies = vec![std::collections::BTreeSet::new(); scene.surface.body_count()];
        for (side, (facing, owner)) in scene.facings.iter().zip(owners).enumerate() {
            let is_dirichlet = owner.is_some_and(|index| problem.conditions[index].1.is_dirichlet());
            shells[scene.sides.shell_of(side)].is_soft &= is_dirichlet;
            is_all_soft[facing.region] &= is_dirichlet;
            shells_of_bodies[scene.surface.body_of(facing.patch)].insert(scene.sides.shell_of(side));
        }
        // A direct equation needs the field to vanish behind its wall, and behind a hollow body may lie another shell's back.
        for (side, facing) in scene.facings.iter().enumerate().filter(|_| scene.skins.len() > 1) {
            let is_hollow = shells_of_bodies[scene.surface.body_of(facing.patch)].len() > 1;
            shells[scene.sides.shell_of(side)].is_soft &= is_all_soft[facing.region] || !is_hollow;
        }
        shells
    }

    fn new(problem: &Problem, region: usize, shell: usize, extent: Vec3) -> Self {
        let (surface, kappa) = (&problem.scene.skins[region].surface, problem.region(region).wavenumber);
        let first = PI * (0..3).map(|c| extent[c].powi(-2)).sum::<f64>().sqrt();
        let (is_closed, is_interior) = (surface.shell_is_closed(shell), problem.domain == Domain::Interior);
        let encloses = is_closed && surface.shell_is_cavity(shell) == is_interior;
        let may_resonate =
            encloses && kappa.re.abs() > FIRST_RESONANCE * first && kappa.im < DAMPED * kappa.re.abs();
        // Nothing can resonate behind the outer wall of a room or a material. A coupling there would only cost the equation its
        // symmetry, and let the flux through the wall err by an amount that the room's own resonances magnify.
        let coupling = match (is_interior || region > 0) && !encloses {
            true => Complex64::ZERO,
            false => problem.domain.sign() * (Complex64::I * kappa - STATIC_COUPLING / extent.norm()),
        };
        Self { is_closed, is_soft: true, may_resonate, coupling }
    }

    /// The cheapest equation that has no spurious resonance.
    pub(super) fn treatment(&self, is_dirichlet: bool, formulation: Formulation) -> Treatment {
        match (is_dirichlet, self.is_closed) {
            (true, _) if self.is_soft && self.may_resonate && formulation == Formulation::Auto => {
                Treatment::Combined
            }
            (true, true) if !self.is_soft => Treatment::DirectDirichlet,
            (true, _) => Treatment::SingleLayer,
            (false, true) => Treatment::DirectRobin,
            (false, false) => Treatment::DoubleLayer,
        }
    }
}

/// The sides of each shell's bounding box.
fn shell_boxes(surface: &Surface) -> Vec<Vec3> {
    let infinity = Vec3::from([f64::INFINITY; 3]);
    let (mut boxes, mut points) = (vec![[infinity, -infinity]; surface.shell_count()], Vec::new());
    let steps: Vec<f64> = (0..=8).map(|n| f64::from(n) / 8.0).collect();
    for (patch, mapping) in surface.patches().iter().enumerate() {
        mapping.evaluate_grid(&steps, &steps, &mut points);
        let [low, high] = &mut boxes[surface.shell_of(patch)];
        points.iter().for_each(|point| (*low, *high) = (low.min(point.position), high.max(point.position)));
    }
    boxes.into_iter().map(|[low, high]| high - low).collect()
}
