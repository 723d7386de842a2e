//! The sections of an IGES file, and the fields of its entities.
//!
//! Column 73 names a line's section. An entity has two lines in the directory (D), the number of the
//! first being the pointer to it, and a list of delimited fields in the parameter section (P).

use std::cell::{Cell, RefCell};

use nurbs_geom::{Affine, Vec3};

use super::names;
use crate::error::{Error, Result};
use crate::{Unit, limits, number};

pub(super) struct File {
    pub entities: Vec<Entity>,
    pub unit: Unit,
    /// Model coordinates over true lengths.
    pub scale: f64,
    pub resolution: f64,
    /// The pointers being followed.
    path: RefCell<Vec<usize>>,
    /// How many have been followed; shared references can make that explode.
    visits: Cell<usize>,
}

pub(super) struct Entity {
    pub kind: usize,
    pub form: i64,
    pub pointer: usize,
    /// The label in the directory, with its subscript unless that is zero.
    pub label: String,
    /// Whether it exists only as a part of another.
    pub is_dependent: bool,
    /// Whether it is flagged as annotation, or as a curve in a parameter plane.
    pub is_auxiliary: bool,
    pub line: usize,
    /// Whether a pointer to it has been followed.
    pub is_read: Cell<bool>,
    transform: usize,
    /// The type comes first, so that the indices are those of the standard.
    fields: Vec<String>,
}

struct Line<'a> {
    /// Columns 1 to 72.
    text: &'a str,
    number: usize,
}

impl File {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let [global, directory, parameters] = sections(text)?;
        let global_line = global.first().map_or(1, |line| line.number);
        let global: String = global.iter().map(|line| format!("{:72}", line.text)).collect();
        let delimiters = delimiters(&global);
        let header = split(&global, delimiters).and_then(|fields| units(&fields));
        let (unit, scale, resolution) =
            header.map_err(|error| error.within("global section", global_line))?;

        let (pairs, rest) = directory.as_chunks::<2>();
        if let [odd] = rest {
            return Err(Error::malformed("a directory entry lacks its second line").at(odd.number));
        }
        let (mut entities, mut claimed) = (Vec::new(), 0);
        for (pair, pointer) in pairs.iter().zip((1..).step_by(2)) {
            let entity = Entity::parse(pair, pointer, &parameters, delimiters, &mut claimed);
            entities
                .push(entity.map_err(|error| error.within(format!("entity D{pointer}"), pair[0].number))?);
        }
        Ok(Self { entities, unit, scale, resolution, path: RefCell::default(), visits: Cell::default() })
    }

    pub(super) fn get(&self, pointer: usize) -> Result<&Entity> {
        let entity = self.entities.get(pointer / 2).filter(|_| pointer % 2 == 1);
        entity.ok_or_else(|| Error::malformed(format!("the pointer {pointer} leads to no directory entry")))
    }

    /// Follows a pointer, guarding against cycles, and blames the entity for what goes wrong in `read`.
    pub(super) fn visit<'a, T>(
        &'a self,
        pointer: usize,
        read: impl FnOnce(&'a Entity) -> Result<T>,
    ) -> Result<T> {
        let entity = self.get(pointer)?;
        if self.path.borrow().contains(&pointer) {
            return Err(
                Error::malformed(format!("{entity} refers to itself through a cycle")).at(entity.line)
            );
        }
        limits::nesting(self.path.borrow().len() + 1).map_err(|error| error.at(entity.line))?;
        self.visits.set(limits::references(self.visits.get() + 1, self.entities.len())?);
        self.path.borrow_mut().push(pointer);
        entity.is_read.set(true);
        let result = read(entity);
        self.path.borrow_mut().pop();
        result.map_err(|error| error.within(entity, entity.line))
    }

    /// Like [`Self::visit`], for a pointer that must lead to an entity of one type.
    pub(super) fn visit_kind<'a, T>(
        &'a self,
        pointer: usize,
        kind: usize,
        read: impl FnOnce(&'a Entity) -> Result<T>,
    ) -> Result<T> {
        match self.get(pointer)? {
            entity if entity.kind == kind => self.visit(pointer, read),
            entity => {
                Err(Error::malformed(format!("expected a {} ({kind}), found {entity}", names::name(kind))))
            }
        }
    }

    /// The map from an entity's own coordinates to those of whatever refers to it.
    pub(super) fn placement(&self, entity: &Entity) -> Result<Affine> {
        if entity.transform == 0 {
            return Ok(Affine::default());
        }
        self.visit_kind(entity.transform, 124, |matrix| {
            let values = matrix.reals(1, 12)?;
            let own = Affine::from_rows([0, 1, 2].map(|row| [0, 1, 2, 3].map(|k| values[4 * row + k])));
            Ok(own.then(&self.placement(matrix)?))
        })
    }
}

impl Entity {
    fn parse(
        directory: &[Line<'_>; 2],
        pointer: usize,
        parameters: &[Line<'_>],
        delimiters: [char; 2],
        claimed: &mut usize,
    ) -> Result<Self> {
        let field = |row: usize, index: usize| columns(directory[row].text, 8 * index, 8 * index + 8);
        let integer = |row, index| match field(row, index).trim() {
            "" => Ok(0),
            word => number::count(word),
        };
        let status = format!("{:0>8}", field(0, 8).replace(' ', "0"));
        let mut entity = Self {
            kind: integer(0, 0)?,
            form: field(1, 4).trim().parse().unwrap_or(0),
            pointer,
            label: match (field(1, 7).trim(), integer(1, 8)) {
                (label, Ok(subscript @ 1..)) if !label.is_empty() => format!("{label}({subscript})"),
                (label, _) => label.to_owned(),
            },
            is_dependent: matches!(columns(&status, 2, 4), "01" | "03"),
            is_auxiliary: matches!(columns(&status, 4, 6), "01" | "05"),
            line: directory[0].number,
            is_read: Cell::new(false),
            transform: integer(0, 6)?,
            fields: Vec::new(),
        };
        if matches!(entity.kind, 0 | 202..=306 | 310..=316 | 322 | 402..=406 | 410)
            && !entity.is_group()
            && !entity.is_name()
        {
            return Ok(entity);
        }
        let (first, count) = (integer(0, 1)?, integer(1, 3)?.max(1));
        let lines = first.checked_sub(1).and_then(|first| parameters.get(first..)?.get(..count));
        *claimed += count;
        let Some(lines) = lines.filter(|_| *claimed <= 2 * parameters.len()) else {
            return Err(Error::malformed(format!("its {count} parameter line(s) from P{first} are missing")));
        };
        entity.line = lines[0].number;
        let text: String = lines.iter().map(|line| columns(line.text, 0, 64)).collect();
        let fields = split(&text, delimiters);
        if entity.is_name() {
            // A name that cannot be read is no reason to refuse a shape.
            return Ok(Self { fields: fields.unwrap_or_default(), ..entity });
        }
        entity.fields = fields.map_err(|error| error.within(&entity, entity.line))?;
        if entity.count(0).ok() != Some(entity.kind) {
            return Err(Error::malformed(format!("the parameters of {entity} start with another type"))
                .at(entity.line));
        }
        Ok(entity)
    }

    /// Whether it is one of the four associativities that are plain lists of entities.
    pub(super) fn is_group(&self) -> bool {
        self.kind == 402 && matches!(self.form, 1 | 7 | 14 | 15)
    }

    /// Whether it is the property that names other entities.
    pub(super) fn is_name(&self) -> bool {
        self.kind == 406 && self.form == 15
    }

    pub(super) fn field_count(&self) -> usize {
        self.fields.len()
    }

    /// A string, unless it is blank.
    pub(super) fn text(&self, index: usize) -> Option<&str> {
        self.fields.get(index).map(|field| field.trim()).filter(|text| !text.is_empty())
    }

    fn field(&self, index: usize) -> Result<&str> {
        match self.fields.get(index).map(String::as_str) {
            Some("") => Ok("0"),
            Some(field) => Ok(field),
            None => Err(Error::malformed(format!("it ends before parameter {index}"))),
        }
    }

    pub(super) fn has(&self, index: usize) -> bool {
        self.fields.get(index).is_some_and(|field| !field.is_empty())
    }

    pub(super) fn real(&self, index: usize) -> Result<f64> {
        number::real(self.field(index)?)
    }

    /// A flag, a pointer, or a count, which is small enough to compute indices with.
    pub(super) fn count(&self, index: usize) -> Result<usize> {
        limits::check("an IGES integer", number::count(self.field(index)?)?, 99_999_999)
    }

    pub(super) fn reals(&self, first: usize, len: usize) -> Result<Vec<f64>> {
        (first..first + len).map(|index| self.real(index)).collect()
    }

    pub(super) fn point(&self, first: usize) -> Result<Vec3> {
        Ok(Vec3::new(self.real(first)?, self.real(first + 1)?, self.real(first + 2)?))
    }

    pub(super) fn points(&self, first: usize, len: usize) -> Result<Vec<Vec3>> {
        (0..len).map(|i| self.point(first + 3 * i)).collect()
    }

    /// The refusal of this entity where a `role` is needed.
    pub(super) fn unsupported(&self, role: &str) -> Error {
        Error::unsupported(format!("{self} as {role}")).at(self.line)
    }
}

impl std::fmt::Display for Entity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} (type {}) D{}", names::name(self.kind), self.kind, self.pointer)
    }
}

/// The lines of the global, directory and parameter sections.
fn sections(text: &str) -> Result<[Vec<Line<'_>>; 3]> {
    let mut sections: [Vec<Line<'_>>; 3] = Default::default();
    let mut last = 0;
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
        // Counting from the right copes with names whose letters took several bytes each.
        let body = line.trim_end().trim_end_matches(|c: char| c.is_ascii_digit()).trim_end();
        let mut letters = body.chars();
        let section = match letters.next_back().filter(|_| body.len() > 60) {
            Some('S') => continue,
            Some('G') => 0,
            Some('D') => 1,
            Some('P') => 2,
            Some('T') => return Ok(sections),
            Some('B' | 'C') if last == 0 => {
                return Err(Error::unsupported("binary or compressed IGES").at(number));
            }
            _ if sections[0].is_empty() => continue,
            _ => return Err(Error::malformed("column 73 holds none of S, G, D, P and T").at(number)),
        };
        sections[section].push(Line { text: letters.as_str(), number });
        last = number;
    }
    Err(Error::malformed("the file ends before its terminate (T) line").at(last.max(1)))
}

fn columns(text: &str, start: usize, end: usize) -> &str {
    let offset = |column| text.char_indices().nth(column).map_or(text.len(), |(at, _)| at);
    if text.is_ascii() {
        &text[start.min(text.len())..end.min(text.len())]
    } else {
        &text[offset(start)..offset(end)]
    }
}

/// The marks that end a field and a record, which the first two global fields may change.
fn delimiters(global: &str) -> [char; 2] {
    let mut rest = global.trim_start();
    [',', ';'].map(|default| {
        let stated = rest.strip_prefix("1H").and_then(|tail| tail.chars().next());
        rest = columns(rest, if stated.is_some() { 4 } else { 1 }, usize::MAX).trim_start();
        stated.unwrap_or(default)
    })
}

/// The fields of a record. A string, written `5Hhello`, may hold delimiters.
fn split(mut text: &str, [separator, terminator]: [char; 2]) -> Result<Vec<String>> {
    let mut fields = Vec::new();
    loop {
        text = text.trim_start();
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        let mut string = None;
        if let (Ok(len), Some(rest)) = (text[..digits].parse::<usize>(), text[digits..].strip_prefix('H')) {
            // Writers count either letters or bytes; the right count ends at a delimiter.
            let letters = rest.char_indices().nth(len).map_or(rest.len(), |(at, _)| at);
            let is_end = |&at: &usize| {
                rest.get(at..).is_some_and(|tail| tail.trim_start().starts_with([separator, terminator]))
            };
            let (head, tail) = rest.split_at([letters, len].into_iter().find(is_end).unwrap_or(0));
            (string, text) = (Some(head), tail);
        }
        let Some(end) = text.find([separator, terminator]) else {
            return Err(Error::malformed(format!("the record does not end with `{terminator}`")));
        };
        fields.push(string.map_or_else(|| text[..end].replace(' ', ""), str::to_owned));
        match text[end..].strip_prefix(separator) {
            Some(rest) => text = rest,
            None => return Ok(fields),
        }
    }
}

/// The unit, the model's scale and the resolution, from global fields 13 to 15 and 19.
fn units(global: &[String]) -> Result<(Unit, f64, f64)> {
    const FLAGS: [&str; 11] = ["inch", "mm", "", "foot", "mile", "m", "km", "mil", "um", "cm", "microinch"];
    let field =
        |number: usize| global.get(number - 1).map(|field| field.trim()).filter(|field| !field.is_empty());
    let name = match (field(14).map(number::count).transpose()?, field(15)) {
        (None | Some(3), Some(name)) => name,
        (None, None) => FLAGS[0],
        (Some(flag @ (1 | 2 | 4..=11)), _) => FLAGS[flag - 1],
        (Some(flag), _) => return Err(Error::malformed(format!("the unit flag {flag} names no unit"))),
    };
    let scale = field(13).map(number::real).transpose()?.filter(|&scale| scale > 0.0).unwrap_or(1.0);
    let resolution = field(19).and_then(|word| number::real(word).ok()).unwrap_or(0.0);
    Ok((name.parse().map_err(Error::malformed)?, scale, resolution))
}
