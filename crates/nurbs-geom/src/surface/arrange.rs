//! A surface whose topology the caller knows already, such as the interfaces among several media, where three patches may
//! share an edge. Nothing is sewn, turned, dropped or checked.

use std::sync::Arc;

use super::{Model, Shell, Surface};
use crate::part::Part;
use crate::{Defect, Error, Interface, Mapping, Segment, Side};

/// Patches with their topology. All indices must be in range.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Arrangement {
    pub patches: Vec<ArrangedPatch>,
    pub shells: Vec<ArrangedShell>,
    pub interfaces: Vec<Interface>,
    pub free_edges: Vec<Segment>,
    pub poles: Vec<(usize, Side)>,
    pub defects: Vec<Defect>,
    pub face_count: usize,
    pub largest_gap: f64,
    pub deviation: f64,
}

#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ArrangedPatch {
    pub mapping: Arc<dyn Mapping>,
    pub face: usize,
    pub shell: usize,
    /// A patch of the source that is congruent to it, which spares measuring it again.
    pub congruent: Option<usize>,
}

#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct ArrangedShell {
    pub body: usize,
    pub is_closed: bool,
    pub is_cavity: bool,
}

impl Arrangement {
    /// The faces get their names from `source`. The surface has no [volume](Surface::volume).
    pub fn build(self, source: Option<&Surface>) -> Result<Surface, Error> {
        let part = |patch: &ArrangedPatch| {
            let (mapping, face) = (patch.mapping.clone(), patch.face);
            match source.zip(patch.congruent) {
                Some((source, congruent)) => Ok(Part { mapping, face, ..source.0.parts[congruent].clone() }),
                None => Part::new(mapping, face, 0),
            }
        };
        let parts = self.patches.iter().map(part).collect::<Result<Vec<_>, _>>()?;
        if parts.is_empty() {
            return Err(Error::Empty);
        }
        let mut names = source.map_or_else(Vec::new, |source| source.0.names.clone());
        names.resize(self.face_count, Default::default());
        let shell = |&ArrangedShell { body, is_closed, is_cavity }| Shell {
            body,
            is_closed,
            is_cavity,
            ..Shell::default()
        };
        let mut shells: Vec<Shell> = self.shells.iter().map(shell).collect();
        self.patches.iter().enumerate().for_each(|(index, patch)| shells[patch.shell].patches.push(index));
        Ok(Surface(Arc::new(Model {
            shell_of: self.patches.iter().map(|patch| patch.shell).collect(),
            body_count: shells.iter().map(|shell| shell.body + 1).max().unwrap_or(0),
            shells,
            interfaces: self.interfaces,
            free_edges: self.free_edges,
            poles: self.poles,
            defects: self.defects,
            largest_gap: self.largest_gap,
            deviation: self.deviation,
            is_skin: true,
            is_arranged: true,
            ..Model::new(parts, names, None, Vec::new())
        })))
    }
}
