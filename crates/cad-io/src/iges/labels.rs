//! The names that an IGES file gives its solids, subfigures, groups and faces.

use super::file::{Entity, File};

const PROPERTY: usize = 406;
/// The most properties that are looked for at the end of an entity's parameters.
const MOST_PROPERTIES: usize = 16;
/// Labels with which writers only repeat the type of an entity.
const TYPE_LABELS: [&str; 8] = ["TrimSrf", "TRM_SRF", "3d BsSrf", "Shell", "FACE", "SOLID", "MSBO", "GROUP"];

impl File {
    /// The entity's name property (406, form 15), or else a subfigure's name, or else its label.
    pub(super) fn label(&self, entity: &Entity) -> Option<String> {
        let property = self.properties(entity).into_iter().find(|property| property.is_name());
        let name = property.and_then(|property| property.text(2));
        let name = name.or_else(|| entity.text(2).filter(|_| entity.kind == 308));
        let stem = entity.label.split('(').next().unwrap_or_default();
        let is_given = !stem.is_empty() && !TYPE_LABELS.iter().any(|label| stem.eq_ignore_ascii_case(label));
        name.or(is_given.then_some(&entity.label)).map(str::to_owned)
    }

    /// The name of the innermost of some nested groups that has one.
    pub(super) fn group_label(&self, groups: &[usize]) -> Option<String> {
        groups.iter().rev().find_map(|&group| self.label(self.get(group).ok()?))
    }

    /// The parameters of any entity may end with a count and as many pointers to properties.
    fn properties(&self, entity: &Entity) -> Vec<&Entity> {
        let end = entity.field_count();
        let list = |count: usize| {
            entity.count(end.checked_sub(count + 1)?).ok().filter(|&stated| stated == count)?;
            let property = |index| self.get(entity.count(index).ok()?).ok().filter(|e| e.kind == PROPERTY);
            (end - count..end).map(property).collect()
        };
        (1..=MOST_PROPERTIES).find_map(list).unwrap_or_default()
    }
}
