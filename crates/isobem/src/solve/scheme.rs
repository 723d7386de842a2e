//! The choice of integral equation on each patch.
//!
//! The field is always `u = u_inc + Sσ + Dμ`, with `σ` in the spline space and `μ` in its continuous part.

use std::f64::consts::PI;

use bem_operators::{Operator, Role};
use num_complex::Complex64;
use nurbs_geom::{Defect, Piece, Surface, Vec3};

use crate::error::{Error, require};
use crate::numerics::Formulation;
use crate::problem::{Data, Domain, Kind, Problem};
use crate::report::Warning;

/// What the densities are on a patch, and which equation holds there. `s` is 1 for an exterior domain, else −1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// `σ` is unknown, `μ = 0`, and `u = g`: soft sheets, and Dirichlet bodies that cannot resonate.
    SingleLayer,
    /// `μ` is unknown, `σ = −isκμ`, and `u = g`: Brakhage and Werner's equation, for Dirichlet bodies that can.
    Combined,
    /// `μ` is unknown, `σ = 0`, and `∂u/∂n = g`: hard sheets.
    DoubleLayer,
    /// `μ = sg`, `σ = −s ∂u/∂n` is unknown, and the field behind the wall vanishes.
    DirectDirichlet,
    /// `μ = su` is unknown, `σ = −s(λu + g)`, and behind the wall `∂u/∂n = αu`: Burton and Miller's equation.
    DirectRobin,
}

impl Treatment {
    pub(crate) fn role(self) -> Role {
        match self {
            Self::SingleLayer => Role::Absent,
            Self::DirectDirichlet => Role::Fixed,
            _ => Role::Free,
        }
    }

    pub(crate) fn is_dirichlet(self) -> bool {
        !matches!(self, Self::DirectRobin | Self::DoubleLayer)
    }

    pub(crate) fn is_direct(self) -> bool {
        matches!(self, Self::DirectDirichlet | Self::DirectRobin)
    }
}

/// A patch's equation and data, with the condition in the form `u = g` or `∂u/∂n = λu + g`.
#[derive(Clone, Debug)]
pub(crate) struct Wall {
    pub(crate) treatment: Treatment,
    /// The number of its condition among the problem's.
    pub(crate) condition: usize,
    pub(crate) source: Data,
    pub(crate) admittance: Data,
    /// `α`.
    pub(crate) coupling: Complex64,
}

#[derive(Clone, Debug)]
pub(crate) struct Scheme {
    pub(crate) walls: Vec<Wall>,
    /// The bodies in which only the normal derivative is given, so that the field is fixed only up to a constant.
    pub(crate) floating: Vec<usize>,
    pub(crate) warnings: Vec<Warning>,
}

impl Scheme {
    pub(crate) fn new(problem: &Problem, formulation: Formulation) -> Result<Self, Error> {
        let (surface, side, kappa) = (&problem.surface, problem.domain.sign(), problem.kappa());
        if let Some(defect) = surface.defects().iter().find(|defect| defect.is_fatal()) {
            return Err(Error::Defect(defect.clone()));
        }
        let of_faces = problem.owners()?;
        let owners: Vec<usize> =
            (0..surface.patches().len()).filter_map(|patch| of_faces[surface.face_of(patch)]).collect();
        let mut soft = vec![true; surface.shell_count()];
        for (patch, &owner) in owners.iter().enumerate() {
            soft[surface.shell_of(patch)] &= problem.conditions[owner].1.is_dirichlet();
        }
        let mut warnings = check_closed(problem, &soft)?;

        let boxes = shell_boxes(surface);
        let mut walls = Vec::new();
        for (patch, &index) in owners.iter().enumerate() {
            let (shell, condition) = (surface.shell_of(patch), &problem.conditions[index].1);
            let (source, admittance) =
                (condition.source(problem.impedance()), condition.admittance(problem.impedance(), side));
            let refuse = |reason: &str| Err(Error::Condition { index, reason: reason.into() });
            if problem.wavenumber.is_none() && matches!(condition.0, Kind::Velocity(_) | Kind::Impedance(_)) {
                return refuse(
                    "a velocity or an impedance needs the Helmholtz equation; use `neumann` or `robin`",
                );
            }
            if [&source, &admittance]
                .iter()
                .any(|data| data.constant().is_some_and(|value| !value.is_finite()))
            {
                return refuse(
                    "its value is not finite, or it divides by zero; use `dirichlet` for a wall that holds u itself",
                );
            }
            if !surface.shell_is_closed(shell) && admittance.constant() != Some(Complex64::ZERO) {
                return refuse(
                    "an open surface can be soft or hard, but take no impedance or Robin condition",
                );
            }
            let is_allowed = formulation == Formulation::Auto || condition.is_dirichlet();
            require(is_allowed, "formulation", || {
                "is \"single-layer\", which takes Dirichlet conditions only".into()
            })?;

            // No eigenvalue lies below the first one of the bounding box, nor far from the real axis.
            let extent = boxes[shell];
            let first = PI * (0..3).map(|c| extent[c].powi(-2)).sum::<f64>().sqrt();
            let encloses = surface.shell_is_closed(shell)
                && surface.shell_is_cavity(shell) == (problem.domain == Domain::Interior);
            let may_resonate = encloses && kappa.re.abs() > 0.8 * first && kappa.im < 0.3 * kappa.re.abs();
            let treatment = match (condition.is_dirichlet(), surface.shell_is_closed(shell)) {
                (true, _) if soft[shell] && may_resonate && formulation == Formulation::Auto => {
                    Treatment::Combined
                }
                (true, closed) if soft[shell] || !closed => Treatment::SingleLayer,
                (true, _) => Treatment::DirectDirichlet,
                (false, true) => Treatment::DirectRobin,
                (false, false) => Treatment::DoubleLayer,
            };
            let is_exposed = may_resonate && treatment == Treatment::SingleLayer;
            if is_exposed && !warnings.iter().any(|warning| matches!(warning, Warning::Resonance)) {
                warnings.push(Warning::Resonance);
            }
            // The real part keeps the equation well conditioned as κ → 0.
            walls.push(Wall {
                treatment,
                condition: index,
                source,
                admittance,
                coupling: side * (Complex64::I * kappa - 3.0 / extent.norm()),
            });
        }

        let floating = if kappa == Complex64::ZERO { floating_bodies(problem, &walls)? } else { Vec::new() };
        for (patch, wall) in walls.iter_mut().enumerate() {
            wall.coupling *= f64::from(!floating.contains(&surface.body_of(patch)));
        }
        Ok(Self { walls, floating, warnings })
    }

    /// With a wall for each piece.
    pub(crate) fn on(&self, pieces: &[Piece]) -> Self {
        let walls = pieces.iter().map(|piece| self.walls[piece.patch].clone()).collect();
        Self { walls, floating: self.floating.clone(), warnings: Vec::new() }
    }

    pub(crate) fn treatments(&self) -> Vec<Treatment> {
        self.walls.iter().map(|wall| wall.treatment).collect()
    }

    pub(crate) fn has_double_layer(&self) -> bool {
        self.walls.iter().any(|wall| wall.treatment != Treatment::SingleLayer)
    }

    /// Whether `σ` is anywhere other than zero.
    pub(crate) fn has_single_layer(&self) -> bool {
        let vanishes = |data: &Data| data.constant() == Some(Complex64::ZERO);
        self.walls.iter().any(|wall| match wall.treatment {
            Treatment::DoubleLayer => false,
            Treatment::DirectRobin => !(vanishes(&wall.source) && vanishes(&wall.admittance)),
            _ => true,
        })
    }

    /// Whether any equation holds the normal derivative.
    pub(crate) fn tests_derivative(&self) -> bool {
        self.walls
            .iter()
            .any(|wall| matches!(wall.treatment, Treatment::DoubleLayer | Treatment::DirectRobin))
    }

    pub(crate) fn operators(&self) -> Vec<Operator> {
        let tests_value = self.walls.iter().any(|wall| wall.treatment != Treatment::DoubleLayer);
        let (single, double, derivative) =
            (self.has_single_layer(), self.has_double_layer(), self.tests_derivative());
        let needs = [
            (Operator::SingleLayer, tests_value && single),
            (Operator::DoubleLayer, (tests_value && double) || (derivative && single)),
            (Operator::Hypersingular, derivative),
        ];
        needs.into_iter().filter_map(|(operator, needed)| needed.then_some(operator)).collect()
    }
}

/// A gap matters unless the condition is Dirichlet's outside, whose field hardly leaks through it.
fn check_closed(problem: &Problem, soft: &[bool]) -> Result<Vec<Warning>, Error> {
    let surface = &problem.surface;
    let is_soft = |face: usize| {
        (0..surface.patches().len()).all(|p| surface.face_of(p) != face || soft[surface.shell_of(p)])
    };
    let matters = |defect: &&Defect| problem.domain == Domain::Interior || !is_soft(defect.place().face);
    if let Some(defect) = surface.defects().iter().find(matters) {
        return Err(Error::Defect(defect.clone()));
    }
    if let (Domain::Interior, Some(edge)) = (problem.domain, surface.free_edges().first()) {
        let [u, v] = edge.side.parameters(0.5 * (edge.range[0] + edge.range[1]));
        let (face, Vec3 { x, y, z }) =
            (surface.face_of(edge.patch) + 1, surface.patches()[edge.patch].evaluate(u, v).position);
        let place = format!(
            "face {face} has a free edge at (u, v) = ({u:.3}, {v:.3}), position ({x:.6}, {y:.6}, {z:.6})"
        );
        return Err(Error::IllPosed(format!("an interior problem needs a closed surface, but {place}")));
    }
    Ok(surface.defects().iter().take(3).cloned().map(Warning::Defect).collect())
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

fn floating_bodies(problem: &Problem, walls: &[Wall]) -> Result<Vec<usize>, Error> {
    let surface = &problem.surface;
    let (mut bodies, mut shells) = (vec![true; surface.body_count()], vec![true; surface.shell_count()]);
    for (patch, wall) in walls.iter().enumerate() {
        let is_neumann =
            wall.treatment == Treatment::DirectRobin && wall.admittance.constant() == Some(Complex64::ZERO);
        bodies[surface.body_of(patch)] &= is_neumann;
        shells[surface.shell_of(patch)] &= is_neumann;
    }
    if problem.domain == Domain::Interior {
        return Ok((0..bodies.len()).filter(|&body| bodies[body]).collect());
    }
    match (0..walls.len())
        .find(|&patch| shells[surface.shell_of(patch)] && surface.shell_is_cavity(surface.shell_of(patch)))
    {
        Some(patch) => Err(Error::IllPosed(format!(
            "the cavity behind face {} has Neumann conditions all over, which leave its field open; give it a Dirichlet condition",
            surface.face_of(patch) + 1
        ))),
        None => Ok(Vec::new()),
    }
}
