//! Several surfaces as one.

use super::builder::Input;
use super::{Surface, SurfaceBuilder};
use crate::{Defect, Error};

impl Surface {
    /// All faces of several surfaces, numbered on and built afresh: sheets that meet are sewn, and a shell
    /// inside another becomes its cavity. If any is an assembly of solids, all solids stay separate. So do
    /// closed surfaces that touch or overlap, and [named](Self::named) ones.
    pub fn union(surfaces: &[Surface]) -> Result<Self, Error> {
        if surfaces.iter().any(|surface| surface.solid_count() > 1) {
            let mut firsts = vec![0];
            for surface in surfaces {
                let last = surface.0.parts.iter().map(|part| part.solid).max().unwrap_or(0);
                firsts.push(firsts[firsts.len() - 1] + last + 1);
            }
            return joined(surfaces, |index, solid| firsts[index] + solid);
        }
        if !surfaces.iter().any(Self::is_named_part) {
            let together = joined(surfaces, |_, _| 0);
            if together.as_ref().is_ok_and(|surface| !surface.defects().iter().any(Defect::is_fatal))
                || !surfaces.iter().any(Self::is_closed)
            {
                return together;
            }
        }
        let is_separate = |surface: &Surface| surface.is_closed() || surface.is_named_part();
        let mut solids: Vec<usize> = (0..surfaces.len())
            .map(|index| if is_separate(&surfaces[index]) { index + 1 } else { 0 })
            .collect();
        let apart = joined(surfaces, |index, _| solids[index])?;
        if make_cavities(surfaces, apart.defects(), &mut solids) {
            joined(surfaces, |index, _| solids[index])
        } else {
            Ok(apart)
        }
    }

    fn solid_count(&self) -> usize {
        self.0.parts.chunk_by(|a, b| a.solid == b.solid).count()
    }
}

/// Gives each unnamed surface that lies within another, and touches none, the solid of that one. Returns whether any does.
fn make_cavities(surfaces: &[Surface], defects: &[Defect], solids: &mut [usize]) -> bool {
    let owners: Vec<usize> = (0..surfaces.len())
        .flat_map(|index| std::iter::repeat_n(index, surfaces[index].face_count()))
        .collect();
    let (mut touches, mut containers) = (vec![false; surfaces.len()], vec![None; surfaces.len()]);
    for defect in defects {
        match *defect {
            Defect::Touching { place, other_face, .. } => {
                touches[owners[place.face]] = true;
                touches[owners[other_face]] = true;
            }
            Defect::Embedded { place, other_face } => {
                containers[owners[place.face]] = Some(owners[other_face])
            }
            _ => {}
        }
    }
    let container =
        |&inner: &usize| containers[inner].filter(|_| !touches[inner] && !surfaces[inner].is_named_part());
    let own = solids.to_vec();
    for index in 0..surfaces.len() {
        let outermost = std::iter::successors(Some(index), container).take(surfaces.len()).last();
        solids[index] = own[outermost.unwrap_or(index)];
    }
    own != solids
}

/// `solid` gives the new number of a solid from the index of its surface and its old number.
fn joined(surfaces: &[Surface], solid: impl Fn(usize, usize) -> usize) -> Result<Surface, Error> {
    let mut builder = SurfaceBuilder::new();
    for (index, Surface(model)) in surfaces.iter().enumerate() {
        for (patch, part) in model.patches.iter().zip(&model.parts) {
            let face = builder.names.len() + part.face;
            builder.inputs.push(Input { mapping: patch.clone(), face, solid: solid(index, part.solid) });
        }
        builder.names.extend_from_slice(&model.names);
        builder.deviation = builder.deviation.max(model.deviation);
    }
    let given = surfaces.iter().filter_map(|surface| surface.0.tolerance).reduce(f64::max);
    builder.tolerance = given.map(|t| surfaces.iter().map(|s| 2.0 * s.largest_gap()).fold(t, f64::max));
    builder.build()
}
