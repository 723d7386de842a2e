//! Typed access to the entities of a STEP file and to their attributes.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;

use super::syntax::{Entity, Value};
use crate::error::{Error, Result};
use crate::limits;

pub(super) struct File<'a> {
    pub entities: BTreeMap<u64, Entity<'a>>,
    /// The size of the angle unit of the part being read.
    pub radians: Cell<f64>,
    /// The references being followed.
    path: RefCell<Vec<u64>>,
    /// How many have been followed; shared references can make that explode.
    visits: Cell<usize>,
}

impl<'a> File<'a> {
    pub(super) fn new(entities: BTreeMap<u64, Entity<'a>>) -> Self {
        Self { entities, radians: Cell::new(1.0), path: RefCell::default(), visits: Cell::default() }
    }

    pub(super) fn get(&self, id: u64) -> Result<&Entity<'a>> {
        self.entities.get(&id).ok_or_else(|| Error::malformed(format!("#{id} is used but not defined")))
    }

    pub(super) fn all<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s Entity<'a>> {
        self.entities.values().filter(move |entity| entity.is(name))
    }

    /// Follows a reference, guarding against cycles, and blames the entity for what goes wrong in `read`.
    pub(super) fn visit<T>(&self, id: u64, read: impl FnOnce(&Entity<'a>) -> Result<T>) -> Result<T> {
        let entity = self.get(id)?;
        if self.path.borrow().contains(&id) {
            return Err(
                Error::malformed(format!("{entity} refers to itself through a cycle")).at(entity.line)
            );
        }
        limits::nesting(self.path.borrow().len() + 1).map_err(|error| error.at(entity.line))?;
        self.visits.set(limits::references(self.visits.get() + 1, self.entities.len())?);
        self.path.borrow_mut().push(id);
        entity.is_read.set(true);
        let result = read(entity);
        self.path.borrow_mut().pop();
        result.map_err(|error| error.within(entity, entity.line))
    }
}

impl<'a> Entity<'a> {
    /// The type of a simple entity. For a complex one, the longest of its types, which tends to be
    /// the most specific.
    pub(super) fn name(&self) -> &'a str {
        let names = self.records.iter().map(|record| record.0);
        names
            .filter(|name| !name.ends_with("REPRESENTATION_ITEM") || self.records.len() == 1)
            .max_by_key(|name| name.len())
            .unwrap_or("")
    }

    pub(super) fn is(&self, name: &str) -> bool {
        self.records.iter().any(|record| record.0 == name)
    }

    /// The attributes of a simple entity.
    pub(super) fn attributes(&self) -> Attributes<'_, 'a> {
        Attributes(&self.records[0].1)
    }

    /// The attributes that the type `name` declares. In a simple entity they follow `inherited` others.
    pub(super) fn declared(&self, name: &str, inherited: usize) -> Attributes<'_, 'a> {
        Attributes(match &self.records[..] {
            [(_, values)] => values.get(inherited..).unwrap_or_default(),
            records => records.iter().find(|record| record.0 == name).map_or(&[], |record| &record.1),
        })
    }

    /// The refusal of this entity where a `role` is needed.
    pub(super) fn unsupported(&self, role: &str) -> Error {
        Error::unsupported(format!("{self} as {role}")).at(self.line)
    }
}

impl fmt::Display for Entity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.80} #{}", self.name(), self.id)
    }
}

/// A list of values, indexed from 0.
#[derive(Clone, Copy)]
pub(super) struct Attributes<'s, 'a>(pub &'s [Value<'a>]);

impl<'s, 'a> Attributes<'s, 'a> {
    pub(super) fn len(self) -> usize {
        self.0.len()
    }

    pub(super) fn reference(self, index: usize) -> Result<u64> {
        let Some(&Value::Reference(id)) = self.0.get(index) else { return Err(misfit(index, "a reference")) };
        Ok(id)
    }

    pub(super) fn real(self, index: usize) -> Result<f64> {
        let Some(&Value::Number(value)) = self.0.get(index) else { return Err(misfit(index, "a number")) };
        Ok(value)
    }

    pub(super) fn count(self, index: usize) -> Result<usize> {
        let value = self.real(index)?;
        if value >= 0.0 && value.fract() == 0.0 { Ok(value as usize) } else { Err(misfit(index, "a count")) }
    }

    pub(super) fn enumeration(self, index: usize) -> Result<&'a str> {
        let Some(&Value::Enumeration(name)) = self.0.get(index) else {
            return Err(misfit(index, "an enumeration"));
        };
        Ok(name)
    }

    pub(super) fn flag(self, index: usize) -> Result<bool> {
        Ok(!self.enumeration(index)?.starts_with('F'))
    }

    pub(super) fn list(self, index: usize) -> Result<Self> {
        let Some(Value::List(values)) = self.0.get(index) else { return Err(misfit(index, "a list")) };
        Ok(Self(values))
    }

    /// Every member of the list at `index`, as `read` gives it.
    pub(super) fn each<T>(self, index: usize, read: impl Fn(Self, usize) -> Result<T>) -> Result<Vec<T>> {
        let list = self.list(index)?;
        (0..list.len()).map(|i| read(list, i)).collect()
    }

    pub(super) fn references(self, index: usize) -> Result<Vec<u64>> {
        self.each(index, Self::reference)
    }

    pub(super) fn reals(self, index: usize) -> Result<Vec<f64>> {
        self.each(index, Self::real)
    }
}

fn misfit(index: usize, wanted: &str) -> Error {
    Error::malformed(format!("value {} should be {wanted}", index + 1))
}
