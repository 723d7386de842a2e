//! The integral equation on each side of a patch.
//!
//! In each region the field is `u = u_inc + Sσ + Dμ`, with `σ` in the spline space and `μ` in its continuous part. Each formulation is a
//! file that states a wall's [`Form`]; this one picks them. The system, its right-hand sides, its preconditioner and its memory
//! are all derived from the forms.

mod combined;
mod direct;
mod double_layer;
mod flush;
mod form;
mod interface;
mod shell;
mod single_layer;
mod soundness;

use std::sync::Arc;

use bem_operators::{Integral, Operator, Role};
use num_complex::Complex64;
use nurbs_geom::Piece;

pub(crate) use form::{Density, Form, Layers, Operand, Transmission};
use shell::Shell;

use crate::error::{Error, require};
use crate::numerics::Formulation;
use crate::problem::{Condition, Data, FloatingConductor, Problem};
use crate::report::Warning;
use crate::scene::{Behind, Facing, Scene};

/// Which formulation a patch has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Treatment {
    SingleLayer,
    Combined,
    DoubleLayer,
    DirectDirichlet,
    DirectRobin,
    Flush,
    Interface,
}

impl Treatment {
    pub(crate) fn is_dirichlet(self) -> bool {
        match self {
            Self::SingleLayer | Self::Combined | Self::DirectDirichlet => true,
            Self::DoubleLayer | Self::DirectRobin | Self::Flush | Self::Interface => false,
        }
    }

    pub(crate) fn is_direct(self) -> bool {
        matches!(self, Self::DirectDirichlet | Self::DirectRobin | Self::Interface)
    }
}

/// A patch's equation and data, with the condition in the form `u = g` or `∂u/∂n = λu + g`.
#[derive(Clone, Debug)]
pub(crate) struct Wall {
    pub(crate) treatment: Treatment,
    pub(crate) form: Arc<Form>,
    /// The number of its condition among the problem's; an interface has none.
    pub(crate) condition: Option<usize>,
    /// Among the scene's.
    pub(crate) body: usize,
    pub(crate) region: usize,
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
                    || self.form.transmission.is_some()
                    || self.form.sigma_per_mu != Complex64::ZERO
                    || (self.form.per_datum.sigma != 0.0
                        && !(vanishes(&self.source) && vanishes(&self.admittance)))
            }
        }
    }
}

/// A wall for each side of a patch: the fronts, then the backs.
#[derive(Clone, Debug)]
pub(crate) struct Scheme {
    pub(crate) walls: Vec<Wall>,
    /// Whose sides they are.
    pub(crate) scene: Arc<Scene>,
    /// The bodies in which only the normal derivative is given, so that the field is fixed only up to a constant.
    pub(crate) floating: Vec<usize>,
    pub(crate) conductors: Vec<FloatingConductor>,
    pub(crate) warnings: Vec<Warning>,
}

/// A wall but for its form, which depends on the other walls too.
struct Choice {
    treatment: Treatment,
    source: Data,
    admittance: Data,
}

impl Choice {
    fn new(
        problem: &Problem,
        facing: Facing,
        owner: Option<usize>,
        shell: &Shell,
        formulation: Formulation,
    ) -> Result<Self, Error> {
        let hard = Condition::sound_hard();
        let condition = owner.map_or(&hard, |index| &problem.conditions[index].1);
        let impedance = problem.impedance() / problem.region(facing.region).coefficient;
        let (source, admittance) =
            (condition.source(impedance), condition.admittance(impedance, problem.domain.sign()));
        require(formulation == Formulation::Auto || condition.is_dirichlet(), "formulation", || {
            "is \"single-layer\", which takes Dirichlet conditions only".into()
        })?;
        let Some(index) = owner else {
            return Ok(Self { treatment: Treatment::Interface, source, admittance });
        };
        let is_screen = matches!(problem.scene.site(facing.patch).behind, Behind::Screen(_));
        soundness::check_condition(
            problem,
            index,
            [&source, &admittance],
            (shell.is_closed || facing.flush.is_some()) && !is_screen,
        )?;
        if is_screen
            && source.constant().is_none_or(|value| value != Complex64::ZERO && !condition.is_dirichlet())
        {
            let reason =
                "a sheet between two media can only be hard, or have a constant `dirichlet` or a `charge`"
                    .into();
            return Err(Error::Condition { index, reason });
        }
        let treatment = match facing.flush {
            Some(_) if !condition.is_dirichlet() => Treatment::Flush,
            _ => shell.treatment(condition.is_dirichlet(), formulation),
        };
        Ok(Self { treatment, source, admittance })
    }

    fn is_neumann(&self) -> bool {
        matches!(self.treatment, Treatment::DirectRobin | Treatment::DoubleLayer)
            && self.admittance.constant() == Some(Complex64::ZERO)
    }

    fn form(&self, problem: &Problem, facing: Facing, coupling: Complex64) -> Form {
        let (side, region) = (problem.domain.sign(), problem.region(facing.region));
        let admittance = self.admittance.constant().unwrap_or_default();
        let of_flux = || match facing.flush {
            Some(_) => flush::form(admittance),
            None => direct::robin(side, admittance, coupling),
        };
        match self.treatment {
            Treatment::SingleLayer => single_layer::form(),
            Treatment::Combined => combined::form(side, region.wavenumber),
            Treatment::DoubleLayer => double_layer::form(),
            Treatment::DirectDirichlet => direct::dirichlet(side),
            Treatment::DirectRobin | Treatment::Flush => of_flux(),
            Treatment::Interface => {
                let other = problem.scene.regions_at(facing.patch).find(|&other| other != facing.region);
                interface::form(
                    of_flux(),
                    facing,
                    [region.coefficient, problem.region(other.unwrap_or(0)).coefficient],
                )
            }
        }
    }
}

impl Scheme {
    pub(crate) fn new(problem: &Problem, formulation: Formulation) -> Result<Self, Error> {
        let (surface, scene) = (&problem.surface, &problem.scene);
        if let Some(defect) = surface.defects().iter().find(|defect| defect.is_fatal()) {
            return Err(Error::Defect(defect.clone()));
        }
        let of_faces = problem.owners()?;
        let owner = |facing: &Facing| of_faces.get(surface.face_of(facing.patch)).copied().flatten();
        let owners: Vec<Option<usize>> = scene.facings.iter().map(owner).collect();
        let shells = Shell::all(problem, &owners);
        let mut warnings =
            soundness::check_closed(problem, &shells.iter().map(|shell| shell.is_soft).collect::<Vec<_>>())?;
        let conductors = problem.floating_conductors()?;

        let shell_of = |side: usize| &shells[scene.sides.shell_of(side)];
        let choose =
            |(side, &facing)| Choice::new(problem, facing, owners[side], shell_of(side), formulation);
        let choices = scene.facings.iter().enumerate().map(choose).collect::<Result<Vec<_>, _>>()?;
        let floating = if problem.kappa() == Complex64::ZERO {
            soundness::floating_bodies(problem, &choices.iter().map(Choice::is_neumann).collect::<Vec<_>>())?
        } else {
            Vec::new()
        };

        let (mut walls, mut is_exposed) = (Vec::new(), false);
        for (side, (choice, &facing)) in choices.into_iter().zip(&scene.facings).enumerate() {
            let (shell, body) = (shell_of(side), surface.body_of(facing.patch));
            let coupling = if floating.contains(&body) { Complex64::ZERO } else { shell.coupling };
            let form = Arc::new(choice.form(problem, facing, coupling));
            let Choice { treatment, source, admittance } = choice;
            is_exposed |= shell.may_resonate && treatment == Treatment::SingleLayer;
            walls.push(Wall {
                treatment,
                form,
                condition: owners[side],
                body,
                region: facing.region,
                source,
                admittance,
            });
        }
        warnings.extend(is_exposed.then_some(Warning::Resonance));
        Ok(Self { walls, scene: Arc::clone(scene), floating, conductors, warnings })
    }

    /// With a wall for each piece.
    pub(crate) fn on(&self, pieces: &[Piece]) -> Self {
        let walls = pieces.iter().map(|piece| self.walls[piece.patch].clone()).collect();
        Self {
            walls,
            scene: Arc::clone(&self.scene),
            floating: self.floating.clone(),
            conductors: self.conductors.clone(),
            warnings: Vec::new(),
        }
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
        self.walls.iter().any(|wall| wall.form.operands().any(|own| own == operand))
    }

    /// The integrals in any of the equations, but for those of a density that vanishes everywhere.
    pub(crate) fn integrals(&self) -> Vec<(Integral, Density)> {
        let is_present = Layers { sigma: self.has_single_layer(), mu: self.has_double_layer() };
        let mut integrals = Vec::new();
        for operand in self.walls.iter().flat_map(|wall| wall.form.operands()) {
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
