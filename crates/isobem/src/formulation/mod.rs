//! The integral equation on each patch.
//!
//! The field is always `u = u_inc + Sσ + Dμ`, with `σ` in the spline space and `μ` in its continuous part. Each formulation is a
//! file that states a wall's [`Form`]; this one picks them. The system, its right-hand sides, its preconditioner and its memory
//! are all derived from the forms.

mod combined;
mod direct;
mod double_layer;
mod form;
mod single_layer;
mod soundness;

use std::f64::consts::PI;
use std::sync::Arc;

use bem_operators::{Integral, Operator, Role};
use num_complex::Complex64;
use nurbs_geom::{Piece, Surface, Vec3};

pub(crate) use form::{Density, Form, Layers, Operand};

use crate::error::{Error, require};
use crate::numerics::Formulation;
use crate::problem::{Data, Domain, Problem};
use crate::report::Warning;

/// A body may resonate from this share of its bounding box's first eigenvalue on, below which it has none.
const FIRST_RESONANCE: f64 = 0.8;

/// A wavenumber with a larger ratio of imaginary to real part is far from every resonance.
const DAMPED: f64 = 0.3;

/// The real part of Burton and Miller's coupling, times the body's size. It keeps the equation well conditioned as `κ → 0`.
const STATIC_COUPLING: f64 = 3.0;

/// Which formulation a patch has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Treatment {
    SingleLayer,
    Combined,
    DoubleLayer,
    DirectDirichlet,
    DirectRobin,
}

impl Treatment {
    pub(crate) fn is_dirichlet(self) -> bool {
        match self {
            Self::SingleLayer | Self::Combined | Self::DirectDirichlet => true,
            Self::DoubleLayer | Self::DirectRobin => false,
        }
    }

    pub(crate) fn is_direct(self) -> bool {
        matches!(self, Self::DirectDirichlet | Self::DirectRobin)
    }
}

/// A patch's equation and data, with the condition in the form `u = g` or `∂u/∂n = λu + g`.
#[derive(Clone, Debug)]
pub(crate) struct Wall {
    pub(crate) treatment: Treatment,
    pub(crate) form: Arc<Form>,
    /// The number of its condition among the problem's.
    pub(crate) condition: usize,
    /// `g`.
    pub(crate) source: Data,
    /// `λ`. Where it varies, the form leaves it out.
    pub(crate) admittance: Data,
}

impl Wall {
    /// What `μ` is on it.
    pub(crate) fn role(&self) -> Role {
        match self.form.unknown {
            Density::Mu => Role::Free,
            Density::Sigma if self.form.per_datum.mu != 0.0 => Role::Fixed,
            Density::Sigma => Role::Absent,
        }
    }

    fn has(&self, density: Density) -> bool {
        let vanishes = |data: &Data| data.constant() == Some(Complex64::ZERO);
        match density {
            Density::Mu => self.role() != Role::Absent,
            Density::Sigma => {
                self.form.unknown == Density::Sigma
                    || self.form.sigma_per_mu != Complex64::ZERO
                    || (self.form.per_datum.sigma != 0.0
                        && !(vanishes(&self.source) && vanishes(&self.admittance)))
            }
        }
    }
}

/// What the choice of a formulation needs to know of a connected surface.
struct Shell {
    is_closed: bool,
    /// Whether its condition is Dirichlet's all over.
    is_soft: bool,
    /// Whether it is the outer wall of an interior domain.
    is_room: bool,
    may_resonate: bool,
    /// The diagonal of its bounding box.
    size: f64,
}

impl Shell {
    fn all(problem: &Problem, owners: &[usize]) -> Vec<Self> {
        let (surface, kappa) = (&problem.surface, problem.kappa());
        let new = |(shell, extent): (usize, Vec3)| {
            let first = PI * (0..3).map(|c| extent[c].powi(-2)).sum::<f64>().sqrt();
            let is_closed = surface.shell_is_closed(shell);
            let encloses =
                is_closed && surface.shell_is_cavity(shell) == (problem.domain == Domain::Interior);
            let may_resonate =
                encloses && kappa.re.abs() > FIRST_RESONANCE * first && kappa.im < DAMPED * kappa.re.abs();
            let is_room = problem.domain == Domain::Interior && !encloses;
            Self { is_closed, is_soft: true, is_room, may_resonate, size: extent.norm() }
        };
        let mut shells: Vec<Self> = shell_boxes(surface).into_iter().enumerate().map(new).collect();
        for (patch, &owner) in owners.iter().enumerate() {
            shells[surface.shell_of(patch)].is_soft &= problem.conditions[owner].1.is_dirichlet();
        }
        shells
    }

    /// The cheapest equation that has no spurious resonance.
    fn treatment(&self, is_dirichlet: bool, formulation: Formulation) -> Treatment {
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

/// A wall for each patch.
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
        let shells = Shell::all(problem, &owners);
        let mut warnings =
            soundness::check_closed(problem, &shells.iter().map(|shell| shell.is_soft).collect::<Vec<_>>())?;

        let (mut conditions, mut is_neumann) = (Vec::new(), Vec::new());
        for (patch, &index) in owners.iter().enumerate() {
            let (shell, condition) = (&shells[surface.shell_of(patch)], &problem.conditions[index].1);
            let (source, admittance) =
                (condition.source(problem.impedance()), condition.admittance(problem.impedance(), side));
            soundness::check_condition(problem, index, [&source, &admittance], shell.is_closed)?;
            require(formulation == Formulation::Auto || condition.is_dirichlet(), "formulation", || {
                "is \"single-layer\", which takes Dirichlet conditions only".into()
            })?;
            let treatment = shell.treatment(condition.is_dirichlet(), formulation);
            is_neumann
                .push(treatment == Treatment::DirectRobin && admittance.constant() == Some(Complex64::ZERO));
            conditions.push((treatment, source, admittance));
        }
        let floating = if kappa == Complex64::ZERO {
            soundness::floating_bodies(problem, &is_neumann)?
        } else {
            Vec::new()
        };

        let (mut walls, mut is_exposed) = (Vec::new(), false);
        for (patch, (treatment, source, admittance)) in conditions.into_iter().enumerate() {
            let shell = &shells[surface.shell_of(patch)];
            // Nothing can resonate behind a room's wall. A coupling there would only cost the equation its symmetry, and let the
            // flux through the wall err by an amount that the room's own resonances magnify.
            let coupling = match shell.is_room || floating.contains(&surface.body_of(patch)) {
                true => Complex64::ZERO,
                false => side * (Complex64::I * kappa - STATIC_COUPLING / shell.size),
            };
            let form = match treatment {
                Treatment::SingleLayer => single_layer::form(),
                Treatment::Combined => combined::form(side, kappa),
                Treatment::DoubleLayer => double_layer::form(),
                Treatment::DirectDirichlet => direct::dirichlet(side),
                Treatment::DirectRobin => {
                    direct::robin(side, admittance.constant().unwrap_or_default(), coupling)
                }
            };
            is_exposed |= shell.may_resonate && treatment == Treatment::SingleLayer;
            walls.push(Wall {
                treatment,
                form: Arc::new(form),
                condition: owners[patch],
                source,
                admittance,
            });
        }
        warnings.extend(is_exposed.then_some(Warning::Resonance));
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

    /// Whether `μ` is anywhere other than zero.
    pub(crate) fn has_double_layer(&self) -> bool {
        self.walls.iter().any(|wall| wall.has(Density::Mu))
    }

    /// Whether `σ` is anywhere other than zero.
    pub(crate) fn has_single_layer(&self) -> bool {
        self.walls.iter().any(|wall| wall.has(Density::Sigma))
    }

    pub(crate) fn uses(&self, operand: Operand) -> bool {
        self.walls.iter().any(|wall| wall.form.equation.operands().any(|own| own == operand))
    }

    /// The integrals in any of the equations, but for those of a density that vanishes everywhere.
    pub(crate) fn integrals(&self) -> Vec<(Integral, Density)> {
        let is_present = Layers { sigma: self.has_single_layer(), mu: self.has_double_layer() };
        let mut integrals = Vec::new();
        for operand in self.walls.iter().flat_map(|wall| wall.form.equation.operands()) {
            if let Operand::Integral(integral, density) = operand
                && *is_present.get(density)
                && !integrals.contains(&(integral, density))
            {
                integrals.push((integral, density));
            }
        }
        integrals
    }

    /// The matrices that those need.
    pub(crate) fn operators(&self) -> Vec<Operator> {
        let needed: Vec<_> =
            self.integrals().into_iter().filter_map(|(integral, _)| integral.operator()).collect();
        let all = [Operator::SingleLayer, Operator::DoubleLayer, Operator::Hypersingular];
        all.into_iter().filter(|operator| needed.contains(operator)).collect()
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
