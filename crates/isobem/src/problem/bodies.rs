//! The bodies of a problem as the user numbers them. The solver sees only the scene that they make.

use std::sync::Arc;

use cad_io::Union;
use num_complex::Complex64;
use nurbs_geom::Surface;

use super::arrange::Arranged;
use super::{Domain, Faces, Kind, Material, Problem};
use crate::error::Error;
use crate::scene::{Plane, Refusal, Scene};

#[derive(Debug)]
pub(crate) struct Bodies {
    pub(super) count: usize,
    /// The body of each face that has an area.
    pub(super) of_face: Vec<Option<usize>>,
    /// Whether no part of a face is a wall: other bodies or a plane cover it, or it lies between two media.
    pub(super) is_hidden: Vec<bool>,
    pub(super) materials: Vec<(usize, Material)>,
    pub(super) planes: Vec<Plane>,
    /// The given surface, for the names.
    given: Surface,
    /// Of all bodies, whatever they are made of.
    union: Result<Union, Refusal>,
    arranged: Result<Arranged, Refusal>,
}

impl Bodies {
    pub(super) fn new(surface: &Surface) -> Self {
        Self::arranged(
            surface,
            Union::of(surface).map_err(|error| Refusal::from(&error)),
            Vec::new(),
            Vec::new(),
        )
    }

    /// The same bodies with these materials and planes.
    pub(super) fn with(&self, materials: Vec<(usize, Material)>, planes: Vec<Plane>) -> Self {
        Self::arranged(&self.given, self.union.clone(), materials, planes)
    }

    fn arranged(
        given: &Surface,
        union: Result<Union, Refusal>,
        materials: Vec<(usize, Material)>,
        planes: Vec<Plane>,
    ) -> Self {
        let arranged = match &union {
            _ if !materials.is_empty() => Arranged::with_materials(given, &materials, &planes),
            Ok(union) if planes.is_empty() => Ok(Arranged::plain(union)),
            Ok(union) => Arranged::with_planes(given, union, &planes),
            Err(refusal) => Err(refusal.clone()),
        };
        let mut of_face = vec![None; given.face_count()];
        for patch in 0..given.patches().len() {
            of_face[given.face_of(patch)] = Some(given.body_of(patch));
        }
        let mut is_hidden: Vec<bool> =
            of_face.iter().map(|body| body.is_some() && arranged.is_ok()).collect();
        if let Ok(Arranged { scene, .. }) = &arranged {
            let walls = (0..scene.surface.patches().len()).filter(|&patch| !scene.site(patch).is_interface());
            walls.for_each(|patch| is_hidden[scene.surface.face_of(patch)] = false);
        }
        Self {
            count: given.body_count(),
            of_face,
            is_hidden,
            materials,
            planes,
            given: given.clone(),
            union,
            arranged,
        }
    }

    /// The scene to solve in. If there is none, it is that of the given surface, and the problem is refused.
    pub(super) fn scene(&self) -> Arc<Scene> {
        Arc::new(
            self.arranged
                .as_ref()
                .map_or_else(|_| Scene::plain(&self.given), |arranged| arranged.scene.clone()),
        )
    }

    fn checked(&self) -> Result<&Arranged, Error> {
        self.arranged.as_ref().map_err(|refusal| refusal.clone().into())
    }

    /// Refuses materials and planes that make no scene.
    pub(super) fn check_media(&self) -> Result<(), Error> {
        if self.materials.is_empty() && self.planes.is_empty() { Ok(()) } else { self.checked().map(drop) }
    }

    /// The given bodies that make up each of the scene's.
    pub(crate) fn groups(&self) -> Result<&[Vec<usize>], Error> {
        Ok(&self.checked()?.groups)
    }

    /// So many of the scene's bodies, which come first, are walls or conductors that touch no soft plane.
    pub(crate) fn ungrounded(&self) -> Result<usize, Error> {
        Ok(self.checked()?.ungrounded)
    }

    pub(super) fn material_of(&self, region: usize) -> Option<Material> {
        *self.arranged.as_ref().ok()?.materials.get(region)?
    }

    pub(super) fn is_material(&self, body: usize) -> bool {
        self.materials.iter().any(|&(own, _)| own == body)
    }

    pub(super) fn in_words(&self, body: usize) -> String {
        match self.given.body_name(body) {
            Some(name) => format!("body {} (\"{name}\")", body + 1),
            None => format!("body {}", body + 1),
        }
    }
}

impl Problem {
    /// Refuses bodies that could not be united, and contacts at which the field would have no meaning.
    pub(super) fn check_contacts(&self) -> Result<(), Error> {
        let Arranged { contacts, groups, ungrounded, .. } = self.bodies.checked()?;
        if contacts.is_empty() && *ungrounded == groups.len() {
            return Ok(());
        }
        if self.domain == Domain::Interior {
            return match self.bodies.union.as_ref().ok().and_then(Union::pinch) {
                Some([a, b]) => Err(Error::IllPosed(format!(
                    "{} and {} touch only in points or lines, which do not join their insides; solve in each alone",
                    self.bodies.in_words(a),
                    self.bodies.in_words(b)
                ))),
                None => Ok(()),
            };
        }
        if self.wavenumber.is_some() {
            return Ok(());
        }
        let potentials = self.potentials()?;
        for &body in groups[*ungrounded..].iter().flatten() {
            if let Some((_, index)) = potentials[body].filter(|(potential, _)| *potential != Complex64::ZERO)
            {
                let reason =
                    format!("{} touches a grounded plane, so it must be at 0 V", self.bodies.in_words(body));
                return Err(Error::Condition { index, reason });
            }
        }
        for &[a, b] in contacts {
            if let (Some((first, earlier)), Some((second, index))) = (potentials[a], potentials[b])
                && first != second
            {
                let volts =
                    |value: Complex64| if value.im == 0.0 { value.re.to_string() } else { value.to_string() };
                let reason = format!(
                    "{} at {} V touches {} at {} V, but conductors that touch have one potential",
                    self.bodies.in_words(a),
                    volts(first),
                    self.bodies.in_words(b),
                    volts(second)
                );
                return Err(Error::Condition { index: index.max(earlier), reason });
            }
        }
        Ok(())
    }

    /// For each body that is a conductor, with one constant potential on all its faces, that and one of its conditions.
    fn potentials(&self) -> Result<Vec<Option<(Complex64, usize)>>, Error> {
        let mut given = vec![Vec::new(); self.bodies.count];
        for (face, owner) in self.claims()?.into_iter().enumerate() {
            let Some((index, body)) = owner.zip(self.bodies.of_face[face]) else { continue };
            let (faces, condition) = &self.conditions[index];
            if !self.bodies.is_hidden[face] || matches!(faces, Faces::Body(_)) {
                let value = if let Kind::Dirichlet(data) = &condition.0 { data.constant() } else { None };
                given[body].push(value.map(|value| (value, index)));
            }
        }
        let common = |values: Vec<Option<(Complex64, usize)>>| {
            let first = (*values.first()?)?;
            values.iter().all(|value| value.is_some_and(|value| value.0 == first.0)).then_some(first)
        };
        Ok(given.into_iter().map(common).collect())
    }
}

/// A conductor whose potential is to be found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FloatingConductor {
    /// Among the scene's.
    pub(crate) body: usize,
    /// In coulombs.
    pub(crate) charge: f64,
}

impl Problem {
    /// Bodies that touch are one conductor, with the sum of their conditions' charges.
    pub(crate) fn floating_conductors(&self) -> Result<Vec<FloatingConductor>, Error> {
        let charge = |index: usize| {
            if let Kind::Floating(charge) = self.conditions[index].1.0 { Some(charge) } else { None }
        };
        if (0..self.conditions.len()).all(|index| charge(index).is_none()) {
            return Ok(Vec::new());
        }
        let (surface, owners, mut conductors) = (&self.surface, self.owners()?, Vec::new());
        let mut conditions = vec![std::collections::BTreeSet::new(); surface.body_count()];
        for patch in 0..surface.patches().len() {
            conditions[surface.body_of(patch)].extend(owners.get(surface.face_of(patch)).copied().flatten());
        }
        for (body, own) in conditions.iter().enumerate() {
            let Some(&index) = own.iter().find(|&&index| charge(index).is_some()) else { continue };
            let (total, name) = (
                own.iter().map(|&index| charge(index)).sum(),
                self.bodies.in_words(self.bodies.groups()?[body][0]),
            );
            let reason = match total {
                _ if self.wavenumber.is_some() || self.domain == Domain::Interior => {
                    "a `charge` needs Laplace's equation in an exterior domain".into()
                }
                _ if body >= self.bodies.ungrounded()? => {
                    format!("{name} touches a grounded plane, so it cannot float")
                }
                None => format!("{name} floats, so all of it and all that it touches must have a `charge`"),
                Some(charge) if f64::is_finite(charge) => {
                    conductors.push(FloatingConductor { body, charge });
                    continue;
                }
                Some(_) => "its `charge` is not finite".into(),
            };
            return Err(Error::Condition { index, reason });
        }
        Ok(conductors)
    }
}
