//! The shapes of a STEP file that reading the model never came to.

use std::collections::BTreeSet;

use super::curves::is_b_spline;
use super::file::File;
use super::surfaces::is_closed_surface;
use super::syntax::{Entity, Value};

impl<'a> File<'a> {
    /// The faces, solids without faces, and bounded surfaces that have not been read. A surface that only
    /// serves to define a face, a curve or another surface is not among them.
    pub(super) fn unread_shapes(&self) -> impl Iterator<Item = &Entity<'a>> {
        let defines_geometry =
            |entity: &&Entity<'_>| ["FACE", "CURVE"].iter().any(|word| entity.name().contains(word));
        let values = self.entities.values().filter(defines_geometry).flat_map(|entity| &entity.records);
        let mut serving = BTreeSet::new();
        values.for_each(|(_, values)| collect_references(values, &mut serving));

        self.entities.values().filter(|entity| !entity.is_read.get()).filter(move |entity| {
            let name = entity.name();
            let is_surface = is_b_spline(name, "SURFACE")
                || is_closed_surface(name)
                || matches!(name, "RECTANGULAR_TRIMMED_SURFACE" | "CURVE_BOUNDED_SURFACE");
            matches!(name, "ADVANCED_FACE" | "FACE_SURFACE" | "FACE" | "SOLID_REPLICA")
                || (name.ends_with("_SOLID") && name != "TESSELLATED_SOLID")
                || (is_surface && !serving.contains(&entity.id))
        })
    }
}

fn collect_references(values: &[Value<'_>], found: &mut BTreeSet<u64>) {
    for value in values {
        match value {
            Value::Reference(id) => drop(found.insert(*id)),
            Value::List(values) => collect_references(values, found),
            _ => {}
        }
    }
}
