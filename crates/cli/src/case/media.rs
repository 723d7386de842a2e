//! `[[material]]` and `[[plane]]`: what fills space, and what bounds it.

use isobem::{Error, Material, Plane, Problem, Surface};

use super::document::{Node, Table};
use super::quantity::Dimension;
use super::selection;
use crate::failure::{Failure, Result};

pub(super) const MATERIAL_KEYS: &[&str] = &["body", "permittivity", "density", "sound_speed"];
pub(super) const PLANE_KEYS: &[&str] = &["normal", "offset", "kind", "symmetry"];

/// Each material and plane has the entry that a mistake in it is shown at.
#[derive(Default)]
pub(crate) struct Media {
    /// Of the surroundings.
    permittivity: Option<f64>,
    /// One for each body that is chosen.
    materials: Vec<((usize, Material), Node)>,
    planes: Vec<(Plane, Node)>,
}

impl Media {
    /// From the top of a case file. `is_acoustic` tells which kind of material its equation takes.
    pub(super) fn read(top: Table<'_>, surface: &Surface, is_acoustic: bool) -> Result<Self> {
        let mut media = Self::default();
        if let Some(equation) = top.get("equation") {
            let table = equation.table(super::equation::KEYS)?;
            if let Some(node) = table.get("permittivity").filter(|_| is_acoustic) {
                return Err(node.refuse("needs kind = \"laplace\""));
            }
            media.permittivity = table.optional("permittivity", Node::positive)?;
        }
        for node in top.get("material").map_or(&[][..], Node::items) {
            let table = node.table(MATERIAL_KEYS)?;
            let (chooser, material) = (table.required("body")?, material(table, is_acoustic)?);
            let bodies = selection::bodies(chooser, surface)?;
            media.materials.extend(bodies.into_iter().map(|body| ((body, material), chooser.clone())));
        }
        for node in top.get("plane").map_or(&[][..], Node::items) {
            let table = node.table(PLANE_KEYS)?;
            media.planes.push((plane(table)?, table.required("normal")?.clone()));
        }
        Ok(media)
    }

    /// The problem among them.
    pub(crate) fn surround(&self, problem: Problem) -> Problem {
        problem
            .permittivity(self.permittivity.unwrap_or(1.0))
            .planes(self.planes.iter().map(|&(plane, _)| plane))
            .materials(self.materials.iter().map(|&(filled, _)| filled))
    }

    /// The library's error at its place in the file, if it is about a material or a plane.
    pub(crate) fn explain(&self, error: &Error) -> Option<Failure> {
        match error {
            Error::Material { index, reason, .. } => {
                Some(self.materials.get(*index)?.1.origin.refuse(reason))
            }
            Error::Plane { index, .. } => Some(self.planes.get(*index)?.1.origin.refuse(error)),
            _ => None,
        }
    }
}

/// One entry may serve both equations, so the other one's keys are only checked.
fn material(table: Table<'_>, is_acoustic: bool) -> Result<Material> {
    let permittivity = table.optional("permittivity", Node::positive)?;
    let density = table.optional("density", |node| node.positive_quantity(Dimension::Density))?;
    let sound_speed = table.optional("sound_speed", |node| match node.quantity(Dimension::Speed)? {
        speed if speed.re <= 0.0 => Err(node.expected("positive")),
        speed if speed.im > 0.0 => Err(node.refuse(
            "cannot have a positive imaginary part; a loss makes it negative, as the time factor is exp(-iωt)",
        )),
        speed => Ok(speed),
    })?;
    let missing = |what: &str| Err(table.node.origin.refuse(format!("[[material]] needs {what}")));
    match (is_acoustic, permittivity, density.zip(sound_speed)) {
        (false, Some(permittivity), _) => Ok(Material::dielectric(permittivity)),
        (false, None, _) => missing("`permittivity` for Laplace's equation"),
        (true, _, Some((density, sound_speed))) => Ok(Material::fluid(density, sound_speed)),
        (true, _, None) => missing("`density` and `sound_speed` for the Helmholtz equation"),
    }
}

fn plane(table: Table<'_>) -> Result<Plane> {
    let node = table.required("normal")?;
    let normal = node.direction().and_then(|_| node.vector())?;
    let offset = table.optional("offset", Node::coordinate)?.unwrap_or(0.0);
    let kinds = [("rigid", false), ("insulating", false), ("soft", true), ("grounded", true)];
    let plane = match table.required("kind")?.choice(&kinds)? {
        true => Plane::soft(normal, offset),
        false => Plane::rigid(normal, offset),
    };
    Ok(if table.optional("symmetry", Node::flag)? == Some(true) { plane.symmetry() } else { plane })
}
