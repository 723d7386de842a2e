//! The bodies of a problem as the user numbers them. The solver sees only the skin of their union.

use cad_io::{Cause, Union};
use num_complex::Complex64;
use nurbs_geom::Surface;

use super::{Domain, Faces, Kind, Problem};
use crate::error::Error;

#[derive(Debug)]
pub(crate) struct Bodies {
    pub(super) count: usize,
    /// The body of each face that has an area.
    pub(super) of_face: Vec<Option<usize>>,
    /// Whether other bodies cover all of a face.
    pub(super) is_hidden: Vec<bool>,
    /// The given surface, for the names.
    given: Surface,
    union: Result<Union, cad_io::Error>,
}

impl Bodies {
    pub(super) fn new(surface: &Surface) -> Self {
        let union = Union::of(surface);
        let mut of_face = vec![None; surface.face_count()];
        for patch in 0..surface.patches().len() {
            of_face[surface.face_of(patch)] = Some(surface.body_of(patch));
        }
        let skin = union.as_ref().map_or(surface, Union::skin);
        let is_hidden =
            (0..of_face.len()).map(|face| of_face[face].is_some() && skin.face_area(face) == 0.0).collect();
        Self { count: surface.body_count(), of_face, is_hidden, given: surface.clone(), union }
    }

    /// The surface to solve on. If uniting failed, it is the given one, and the problem is refused.
    pub(super) fn skin(&self) -> &Surface {
        self.union.as_ref().map_or(&self.given, Union::skin)
    }

    pub(crate) fn union(&self) -> Result<&Union, Error> {
        self.union.as_ref().map_err(|error| {
            let faces =
                if let Cause::Uniting { faces, .. } = error.cause() { faces.clone() } else { Vec::new() };
            Error::Uniting { faces, reason: error.to_string() }
        })
    }

    fn in_words(&self, body: usize) -> String {
        match self.given.body_name(body) {
            Some(name) => format!("body {} (\"{name}\")", body + 1),
            None => format!("body {}", body + 1),
        }
    }
}

impl Problem {
    /// Refuses bodies that could not be united, and contacts at which the field would have no meaning.
    pub(super) fn check_contacts(&self) -> Result<(), Error> {
        let union = self.bodies.union()?;
        if union.contacts().is_empty() {
            return Ok(());
        }
        if self.domain == Domain::Interior {
            return match union.pinch() {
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
        for &[a, b] in union.contacts() {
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
