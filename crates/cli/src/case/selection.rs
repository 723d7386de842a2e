//! Choosing faces and bodies: by number, by a range such as `"1-6"`, by a name from the CAD file, or by a list of these.

use std::ops::RangeInclusive;

use isobem::{Faces, Surface};

use super::document::{Node, Value};
use crate::failure::Result;
use crate::wording::{excerpt, nearest};

const MAX_NUMBER: usize = 100_000_000;
/// The most names that a message lists.
const SHOWN_NAMES: usize = 8;

/// The faces, or the bodies, of a surface.
struct Catalogue<'a> {
    /// `face` or `body`.
    noun: &'static str,
    key: &'static str,
    names: Vec<Option<&'a str>>,
}

/// The faces and the bodies.
fn catalogues(surface: &Surface) -> [Catalogue<'_>; 2] {
    let names = (0..surface.face_count()).map(|face| surface.face_name(face)).collect();
    let faces = Catalogue { noun: "face", key: "faces", names };
    let names = (0..surface.body_count()).map(|body| surface.body_name(body)).collect();
    [faces, Catalogue { noun: "body", key: "body", names }]
}

/// The bodies that an entry chooses, counted from 0.
pub(super) fn bodies(node: &Node, surface: &Surface) -> Result<Vec<usize>> {
    let [faces, bodies] = catalogues(surface);
    bodies.choose(node, &faces)
}

/// What the entry under `faces`, `patches` or `body` chooses.
pub(super) fn read(node: &Node, surface: &Surface) -> Result<Faces> {
    let [faces, bodies] = catalogues(surface);
    if node.key != "body" {
        return Ok(match node.text().map(|text| text.trim().to_lowercase()).as_deref() {
            Ok("all") => Faces::All,
            Ok("rest") => Faces::Rest,
            _ => Faces::List(faces.choose(node, &bodies)?),
        });
    }
    let chosen = bodies.choose(node, &faces)?;
    if let [body] = chosen[..] {
        return Ok(Faces::Body(body));
    }
    let patches =
        (0..surface.patches().len()).filter(|&patch| chosen.binary_search(&surface.body_of(patch)).is_ok());
    Ok(Faces::List(patches.map(|patch| surface.face_of(patch)).collect()))
}

impl Catalogue<'_> {
    /// Increasing numbers from 0.
    fn choose(&self, node: &Node, other: &Self) -> Result<Vec<usize>> {
        if node.items().is_empty() {
            return Err(node.refuse("is an empty list"));
        }
        let mut is_chosen = vec![false; self.names.len()];
        for item in node.items() {
            self.item(item, other)?.into_iter().for_each(|index| is_chosen[index] = true);
        }
        Ok((0..is_chosen.len()).filter(|&index| is_chosen[index]).collect())
    }

    fn item(&self, item: &Node, other: &Self) -> Result<Vec<usize>> {
        let number = || {
            let number = item.whole(1, MAX_NUMBER)?;
            self.numbered(item, &[number..=number])
        };
        let Value::Text(text) = &item.value else { return number() };
        let named = self.named(text);
        match ranges(text).map(|ranges| self.numbered(item, &ranges)) {
            Some(Ok(numbered)) if !named.is_empty() && named != numbered => Err(item.refuse(format!(
                "may mean \"{}\" as a number, or as the name of {} {}; give the number without quotes",
                excerpt(text),
                self.noun,
                named[0] + 1
            ))),
            _ if !named.is_empty() => Ok(named),
            Some(numbered) => numbered,
            // Any number may be written as an expression.
            None if item.number().is_ok() => number(),
            None => Err(item.origin.refuse(format!(
                "no {} is named \"{}\"; {}",
                self.noun,
                excerpt(text),
                self.advice(text, other)
            ))),
        }
    }

    fn numbered(&self, item: &Node, ranges: &[RangeInclusive<usize>]) -> Result<Vec<usize>> {
        let (mut is_chosen, count) = (vec![false; self.names.len()], self.names.len());
        for range in ranges {
            let (first, last) = (*range.start(), *range.end());
            if first == 0 || first > last {
                return Err(item.expected("a number from 1, or a range from the lower to the higher"));
            }
            if last > count {
                return Err(item
                    .origin
                    .refuse(format!("there is no {} {last}; the geometry has {count}", self.noun)));
            }
            is_chosen[first - 1..last].fill(true);
        }
        Ok((0..count).filter(|&index| is_chosen[index]).collect())
    }

    /// All that have this name. Case counts only if some name has it exactly.
    fn named(&self, text: &str) -> Vec<usize> {
        let matching = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.names.len()).filter(|&index| self.names[index].is_some_and(is_same)).collect()
        };
        let (exact, loose) = (matching(&|name| name == text), text.trim().to_lowercase());
        if exact.is_empty() { matching(&|name| name.trim().to_lowercase() == loose) } else { exact }
    }

    fn advice(&self, text: &str, other: &Self) -> String {
        if !other.named(text).is_empty() {
            return format!("a {} is, so give it under `{}`", other.noun, other.key);
        }
        let mut names: Vec<&str> = self.names.iter().flatten().copied().collect();
        names.sort_unstable();
        names.dedup();
        let keywords: &[&str] = if self.key == "faces" { &["all", "rest"] } else { &[] };
        if let Some(likely) = nearest(&excerpt(text), &[&names, keywords].concat()) {
            return format!("did you mean `{}`?", excerpt(likely));
        }
        if names.is_empty() {
            return format!(
                "the geometry names no {}, so give numbers, as `isobem info` lists them",
                self.noun
            );
        }
        let shown: Vec<String> = names.iter().take(SHOWN_NAMES).map(|name| excerpt(name)).collect();
        let more = if names.len() > SHOWN_NAMES { ", and more that `isobem info` lists" } else { "" };
        format!("the names are `{}`{more}", shown.join("`, `"))
    }
}

/// Such as `1-4, 7`, which is also how the program lists faces.
fn ranges(text: &str) -> Option<Vec<RangeInclusive<usize>>> {
    let range = |part: &str| {
        let (first, last) = part.split_once(['-', '–', '−']).unwrap_or((part, part));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
    };
    text.split(',').map(range).collect()
}
