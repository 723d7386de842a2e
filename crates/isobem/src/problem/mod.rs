//! Problems as users state them: a surface, an equation, boundary conditions and an incident field.

mod arrange;
mod bodies;
mod condition;
mod incident;
mod material;
pub(crate) mod singular;

use std::f64::consts::TAU;
use std::sync::Arc;

use bem_operators::Helmholtz;
use num_complex::Complex64;
use nurbs_geom::{Surface, Vec3};

use bodies::Bodies;
pub(crate) use bodies::FloatingConductor;
pub(crate) use condition::Kind;
pub use condition::{Condition, Data, Faces};
pub use incident::Incident;
pub(crate) use incident::IncidentKind;
pub use material::Material;
pub(crate) use material::{Ambient, Region};

use crate::error::{Error, require};
pub(crate) use crate::scene::Domain;
use crate::scene::{Plane, Scene};

/// The fluid that sound travels in. The default is air at 20 °C.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Medium {
    /// In m/s.
    pub sound_speed: f64,
    /// In kg/m³.
    pub density: f64,
}

impl Default for Medium {
    fn default() -> Self {
        Self::new(343.0, 1.21)
    }
}

impl Medium {
    /// From the speed of sound in m/s and the density in kg/m³.
    pub fn new(sound_speed: f64, density: f64) -> Self {
        Self { sound_speed, density }
    }

    /// The wavenumber, in 1/m, at a frequency in Hz.
    pub fn wavenumber(&self, frequency: f64) -> f64 {
        TAU * frequency / self.sound_speed
    }
}

/// A boundary value problem. Nothing is checked until it is solved.
///
/// Bodies that touch or overlap are united when it is made. Conditions name faces and bodies as the given surface does,
/// and a face that is hidden in the union needs none.
#[derive(Clone, Debug)]
pub struct Problem {
    /// That of the scene: the skin of the united bodies, and the interfaces between media.
    pub(crate) surface: Surface,
    pub(crate) scene: Arc<Scene>,
    pub(crate) bodies: Arc<Bodies>,
    /// None for Laplace's equation.
    pub(crate) wavenumber: Option<Complex64>,
    pub(crate) domain: Domain,
    pub(crate) medium: Medium,
    /// Of the surroundings.
    pub(crate) permittivity: f64,
    pub(crate) conditions: Vec<(Faces, Condition)>,
    pub(crate) incident: Vec<Incident>,
    pub(crate) points: Vec<Vec3>,
    pub(crate) gradient: bool,
    pub(crate) directions: Vec<Vec3>,
    pub(crate) power: bool,
}

impl Problem {
    /// `Δu = 0`, outside the surface unless [`domain`](Self::domain) says otherwise.
    pub fn laplace(surface: &Surface) -> Self {
        let (wavenumber, domain, medium, conditions, incident, points, gradient, directions) =
            Default::default();
        let bodies = Bodies::new(surface);
        let scene = bodies.scene();
        Self {
            surface: scene.surface.clone(),
            scene,
            permittivity: 1.0,
            bodies: Arc::new(bodies),
            wavenumber,
            domain,
            medium,
            conditions,
            incident,
            points,
            gradient,
            directions,
            power: false,
        }
    }

    /// `Δu + κ²u = 0`, with the time factor `e^(−iωt)`.
    pub fn helmholtz(surface: &Surface, wavenumber: impl Into<Complex64>) -> Self {
        Self { wavenumber: Some(wavenumber.into()), ..Self::laplace(surface) }
    }

    /// The side on which the field is sought.
    #[must_use]
    pub fn domain(self, domain: Domain) -> Self {
        Self { domain, ..self }
    }

    /// The fluid, for velocities, impedances and power.
    #[must_use]
    pub fn medium(self, medium: Medium) -> Self {
        Self { medium, ..self }
    }

    /// The relative permittivity of the surrounding medium, by default one.
    #[must_use]
    pub fn permittivity(self, permittivity: f64) -> Self {
        Self { permittivity, ..self }
    }

    /// Fills bodies with materials; all others are conductors or walls. Where solids overlap, those displace a material, and a
    /// later material displaces an earlier one. Each call cuts the faces anew, so give all in one.
    #[must_use]
    pub fn materials(self, materials: impl IntoIterator<Item = (usize, Material)>) -> Self {
        let all = self.bodies.materials.iter().copied().chain(materials).collect();
        let planes = self.bodies.planes.clone();
        self.rearranged(all, planes)
    }

    /// Adds infinite planes: up to three in all, at right angles to each other. Bodies may stand on them, and sheets may lie in
    /// a rigid one, or behind it and open into it.
    #[must_use]
    pub fn planes(self, planes: impl IntoIterator<Item = Plane>) -> Self {
        let all = self.bodies.planes.iter().copied().chain(planes).collect();
        let materials = self.bodies.materials.clone();
        self.rearranged(materials, all)
    }

    fn rearranged(self, materials: Vec<(usize, Material)>, planes: Vec<Plane>) -> Self {
        if (materials.len(), planes.len()) == (self.bodies.materials.len(), self.bodies.planes.len()) {
            return self;
        }
        let bodies = self.bodies.with(materials, planes);
        let scene = bodies.scene();
        Self { surface: scene.surface.clone(), scene, bodies: Arc::new(bodies), ..self }
    }

    /// Adds a boundary condition. In the end each exposed face must have exactly one.
    #[must_use]
    pub fn condition(mut self, faces: Faces, condition: Condition) -> Self {
        self.conditions.push((faces, condition));
        self
    }

    /// Adds an incident field.
    #[must_use]
    pub fn incident(mut self, incident: Incident) -> Self {
        self.incident.push(incident);
        self
    }

    /// Makes refinement watch the field at these points, and its gradient too if `gradient`.
    ///
    /// The error estimate is for what is watched. If nothing is, that is the radiated power, or else the field well away
    /// from the surface.
    #[must_use]
    pub fn watch_points(self, points: &[Vec3], gradient: bool) -> Self {
        Self { points: points.to_vec(), gradient, ..self }
    }

    /// Makes refinement watch the far field in these directions.
    #[must_use]
    pub fn watch_far_field(self, directions: &[Vec3]) -> Self {
        Self { directions: directions.to_vec(), ..self }
    }

    /// Makes refinement watch the radiated power, if the domain is exterior and the wavenumber real.
    #[must_use]
    pub fn watch_power(self) -> Self {
        Self { power: true, ..self }
    }

    /// The faces of each condition, in the order in which the conditions were added.
    pub fn faces_of_conditions(&self) -> Result<Vec<Vec<usize>>, Error> {
        let mut faces = vec![Vec::new(); self.conditions.len()];
        self.owners()?
            .into_iter()
            .enumerate()
            .for_each(|(face, owner)| owner.into_iter().for_each(|owner| faces[owner].push(face)));
        Ok(faces)
    }

    /// The condition of each face. A hidden face has none, and one that was dropped for having no area may lack one.
    pub(crate) fn owners(&self) -> Result<Vec<Option<usize>>, Error> {
        self.bodies.check_media()?;
        let (mut owners, mut uncovered) = (self.claims()?, Vec::new());
        for (face, owner) in owners.iter_mut().enumerate() {
            if self.bodies.is_hidden[face] {
                *owner = None;
            } else if owner.is_none() && self.bodies.of_face[face].is_some() {
                uncovered.push(face);
            }
        }
        if uncovered.is_empty() { Ok(owners) } else { Err(Error::Uncovered(uncovered)) }
    }

    /// The condition that names each face, hidden or not.
    fn claims(&self) -> Result<Vec<Option<usize>>, Error> {
        let (bodies, body_count) = (&self.bodies.of_face, self.bodies.count);
        let is_hidden = |&face: &usize| self.bodies.is_hidden.get(face) == Some(&true);
        let mut owners: Vec<Option<usize>> = vec![None; bodies.len()];
        let mut rest = None;
        for (index, (faces, _)) in self.conditions.iter().enumerate() {
            let refuse = |reason: String| Err(Error::Condition { index, reason });
            let named = match faces {
                Faces::All => (0..bodies.len()).collect(),
                Faces::List(faces) if faces.is_empty() => return refuse("its list of faces is empty".into()),
                Faces::List(faces) if faces.iter().all(is_hidden) => {
                    let what = match self.scene.is_plain() {
                        true => "other bodies hide all its faces",
                        false => "all its faces are hidden, or lie between two media and need no condition",
                    };
                    return refuse(format!("{what}, such as face {}", faces[0] + 1));
                }
                Faces::List(faces) => faces.clone(),
                Faces::Body(body) if *body >= body_count => {
                    return refuse(format!(
                        "there is no body {}; the geometry has {}",
                        body.saturating_add(1),
                        body_count
                    ));
                }
                Faces::Body(body) if self.bodies.is_material(*body) => {
                    return refuse(format!(
                        "{} has a material, and needs no condition",
                        self.bodies.in_words(*body)
                    ));
                }
                Faces::Body(body) => (0..bodies.len()).filter(|&face| bodies[face] == Some(*body)).collect(),
                Faces::Rest => match rest.replace(index) {
                    Some(other) => return refuse(format!("condition {} already takes the rest", other + 1)),
                    None => Vec::new(),
                },
            };
            for face in named {
                match owners.get_mut(face).map(|owner| owner.replace(index)) {
                    None => {
                        return refuse(format!(
                            "there is no face {}; the geometry has {}",
                            face.saturating_add(1),
                            bodies.len()
                        ));
                    }
                    Some(Some(other)) if other != index => {
                        return refuse(format!("face {} already has condition {}", face + 1, other + 1));
                    }
                    Some(_) => {}
                }
            }
        }
        owners.iter_mut().for_each(|owner| *owner = owner.or(rest));
        Ok(owners)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if let Some(Err(error)) = self.wavenumber.map(Helmholtz::new) {
            return require(false, "wavenumber", || format!("is not allowed: {error}"));
        }
        for (name, value) in [("sound_speed", self.medium.sound_speed), ("density", self.medium.density)] {
            require(value > 0.0 && value.is_finite(), name, || format!("must be positive, not {value}"))?;
        }
        self.check_contacts()?;
        self.check_materials()?;
        self.incident.iter().try_for_each(|field| self.check_incident(field))?;
        require(self.points.iter().all(|point| point.is_finite()), "points", || "must be finite".into())?;
        check_directions(&self.directions, self.domain)
    }

    pub(crate) fn at(&self, wavenumber: Complex64) -> Self {
        Self { wavenumber: Some(wavenumber), ..self.clone() }
    }

    /// Whether a condition drives the field.
    pub(crate) fn has_data(&self) -> bool {
        self.conditions
            .iter()
            .any(|(_, condition)| condition.source(self.impedance()).constant() != Some(Complex64::ZERO))
    }

    /// `κ`, which is zero for Laplace's equation.
    pub(crate) fn kappa(&self) -> Complex64 {
        self.wavenumber.unwrap_or_default()
    }

    /// `iωρ`, which turns a velocity into a normal derivative of the pressure.
    pub(crate) fn impedance(&self) -> Complex64 {
        Complex64::I * self.kappa() * self.medium.sound_speed * self.medium.density
    }
}

pub(crate) fn check_directions(directions: &[Vec3], domain: Domain) -> Result<(), Error> {
    require(directions.is_empty() || domain == Domain::Exterior, "far_field", || {
        "needs an exterior domain".into()
    })?;
    let wrong =
        directions.iter().position(|direction| !(direction.norm() > 0.0 && direction.norm().is_finite()));
    require(wrong.is_none(), "far_field", || {
        format!("has a direction, number {}, that is zero or not finite", wrong.unwrap_or(0) + 1)
    })
}
