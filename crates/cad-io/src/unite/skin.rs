//! One attempt at cutting the faces, and at the outer skin, at one tolerance.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use nurbs_geom::{Defect, Mapping, Surface, SurfaceBuilder};

use super::cell::{self, Cell};
use super::contacts::{Contacts, patch_bounds};
use super::facet::{self, Facet};
use super::failure;
use super::pieces::{self, Exposed};
use super::section::sections;
use super::sides::{Label, Labeller, Sample, Sides, Solids};
use super::wire::Wire;
use crate::bounds::{Bounds, meeting_pairs};
use crate::error::Result;

/// The widest gaps that are sewn, in tolerances, tried in turn.
pub(super) const SEWING: [f64; 2] = [3.0, 10.0];
/// The fraction of the tolerance to which a mapping that is no NURBS is fitted.
const FIT: f64 = 0.05;

/// The patches that are kept, face by face, before they are sewn.
pub(super) struct Loose {
    pub faces: Vec<Vec<(Arc<dyn Mapping>, Label)>>,
    pub deviation: f64,
    covers: BTreeSet<[usize; 2]>,
}

pub(super) struct Skin {
    pub surface: Surface,
    /// The pairs of bodies that have an area or a volume in common.
    pub covers: Vec<[usize; 2]>,
}

pub(super) fn skin(surface: &Surface, contacts: &Contacts, tolerance: f64) -> Result<Skin> {
    let are_grouped = |a: usize, b: usize| contacts.leaders[a] == contacts.leaders[b];
    let label = |sides: &Sides, body: usize| sides.is_exposed(body).then(Label::default);
    let loose = cut(
        surface,
        contacts,
        tolerance,
        Rules { may_meet: &are_grouped, may_cut: &are_grouped, label: &label },
    )?;
    let covers = loose.covers.iter().copied().collect();
    Ok(Skin { surface: loose.sew(surface, contacts, tolerance)?, covers })
}

/// A relation between two different bodies.
type Relation<'a> = &'a dyn Fn(usize, usize) -> bool;

/// Where faces are cut, and which pieces are kept.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    /// Whether one may hold a part of the other.
    pub may_meet: Relation<'a>,
    /// Whether their faces may touch or cross.
    pub may_cut: Relation<'a>,
    pub label: Labeller<'a>,
}

pub(super) fn cut(surface: &Surface, contacts: &Contacts, tolerance: f64, rules: Rules<'_>) -> Result<Loose> {
    let related = |boxes: Vec<(usize, Bounds)>, relation: Relation<'_>| {
        let grown: Vec<Bounds> = boxes.iter().map(|(_, bounds)| bounds.grown(0.5 * tolerance)).collect();
        let holds = |&[a, b]: &[usize; 2]| boxes[a].0 != boxes[b].0 && relation(boxes[a].0, boxes[b].0);
        meeting_pairs(&grown).into_iter().filter(holds).collect::<Vec<_>>().into_iter()
    };
    let close_pairs = |boxes: Vec<(usize, Bounds)>| related(boxes, rules.may_cut);
    let mut neighbours = vec![Vec::new(); surface.body_count()];
    for [a, b] in related(contacts.bounds.iter().copied().enumerate().collect(), rules.may_meet) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let Contacts { bounds, is_closed, .. } = contacts;
    let solids =
        Solids { surface, bounds, is_closed, label: rules.label, neighbours: &neighbours, tolerance };

    let patches = 0..surface.patches().len();
    let boxes = patches.clone().map(|patch| (surface.body_of(patch), patch_bounds(surface, patch))).collect();
    let close_faces: BTreeSet<usize> =
        close_pairs(boxes).flatten().map(|patch| surface.face_of(patch)).collect();
    let mut loose =
        Loose { faces: vec![Vec::new(); surface.face_count()], deviation: 0.0, covers: BTreeSet::new() };
    let mut cells: Vec<Vec<Cell>> = (0..surface.face_count()).map(|_| Vec::new()).collect();
    for patch in patches {
        let face = surface.face_of(patch);
        if close_faces.contains(&face) {
            cells[face].extend(cell::cells(patch, &*surface.patches()[patch], FIT * tolerance)?);
        } else {
            loose.add_whole(patch, &solids);
        }
    }

    let mut facets = Vec::new();
    for &face in &close_faces {
        facets.extend(facet::facets(face, surface.body_of(cells[face][0].patch), &cells[face], tolerance)?);
    }
    let pairs = close_pairs(facets.iter().map(|facet| (facet.body, facet.bounds)).collect());
    let imprints = imprints(&facets, pairs, tolerance)?;
    let imprinted: Vec<(&Facet<'_>, Vec<Wire>)> = facets.iter().zip(imprints).collect();
    for of_face in imprinted.chunk_by(|a, b| a.0.face == b.0.face) {
        loose.add_face(of_face, &solids)?;
    }
    Ok(loose)
}

/// For each facet, the edges of others that lie on it, and then its sections with others.
fn imprints(
    facets: &[Facet<'_>],
    pairs: impl Iterator<Item = [usize; 2]>,
    tolerance: f64,
) -> Result<Vec<Vec<Wire>>> {
    let (mut lying, mut crossing) = (vec![Vec::new(); facets.len()], vec![Vec::new(); facets.len()]);
    for [a, b] in pairs {
        let mut known = Vec::new();
        for (own, other) in [(a, b), (b, a)] {
            for edge in &facets[other].outline {
                let parts = facets[own].clip(edge, tolerance)?;
                lying[own].extend_from_slice(&parts);
                known.extend(parts);
            }
        }
        let wires = sections([&facets[a], &facets[b]], &known, tolerance)?;
        crossing[a].extend_from_slice(&wires);
        crossing[b].extend(wires);
    }
    Ok(lying.into_iter().zip(crossing).map(|(lying, crossing)| [lying, crossing].concat()).collect())
}

impl Loose {
    /// Adds a patch that no other body's surface comes near, unless it is within one.
    fn add_whole(&mut self, patch: usize, solids: &Solids<'_>) {
        let (mapping, body) = (&solids.surface.patches()[patch], solids.surface.body_of(patch));
        let centre = mapping.evaluate(0.5, 0.5);
        let sides = solids.sides(body, &[Sample { point: centre.position, normal: centre.normal() }], &[]);
        // One sample cannot lie on both sides of a body.
        let Ok(sides) = sides else { return };
        match (solids.label)(&sides, body) {
            Some(label) => self.faces[solids.surface.face_of(patch)].push((mapping.clone(), label)),
            None => self.covers.extend(sides.covers(body)),
        }
    }

    /// Adds what is exposed of the facets of one face. A patch that is so in full stays as it was.
    fn add_face(&mut self, facets: &[(&Facet<'_>, Vec<Wire>)], solids: &Solids<'_>) -> Result<()> {
        let patches = &mut self.faces[facets[0].0.face];
        let (mut whole_cells, mut cut_patches) = (Vec::new(), BTreeSet::new());
        for (facet, imprints) in facets {
            let (exposed, deviation) = pieces::exposed(facet, imprints, solids, &mut self.covers)?;
            let misfit = facet.cells.iter().map(|cell| cell.deviation).fold(0.0, f64::max);
            self.deviation = self.deviation.max(deviation + misfit);
            match exposed {
                Exposed::All(label) => whole_cells.extend(facet.cells.iter().map(|&cell| (cell, label))),
                Exposed::Patches(new) => {
                    cut_patches.extend(facet.cells.iter().map(|cell| cell.patch));
                    patches.extend(
                        new.into_iter().map(|(patch, label)| (Arc::new(patch) as Arc<dyn Mapping>, label)),
                    );
                }
            }
        }
        let mut labels = BTreeMap::new();
        for (cell, label) in &whole_cells {
            if labels.insert(cell.patch, label).is_some_and(|other| other != label) {
                cut_patches.insert(cell.patch);
            }
        }
        let mut added = BTreeSet::new();
        for &(cell, label) in &whole_cells {
            if cut_patches.contains(&cell.patch) {
                patches.push((Arc::new(cell.nurbs.clone()), label));
            } else if added.insert(cell.patch) {
                patches.push((solids.surface.patches()[cell.patch].clone(), label));
            }
        }
        Ok(())
    }

    /// Fails unless the skin is as closed as the bodies were, and does not cross itself.
    fn sew(self, surface: &Surface, contacts: &Contacts, tolerance: f64) -> Result<Surface> {
        let mut builder = SurfaceBuilder::new().deviation(surface.deviation() + self.deviation);
        let names: Vec<Option<&str>> =
            (0..surface.body_count()).map(|body| surface.body_name(body)).collect();
        for (face, patches) in self.faces.into_iter().enumerate() {
            let body = contacts.body_of_face[face].and_then(|body| names[body]);
            let patches = patches.into_iter().map(|(patch, _)| patch).collect();
            builder = builder.mapped_face(patches).names(surface.face_name(face), body);
        }
        let groups: Vec<usize> =
            contacts.body_of_face.iter().map(|body| contacts.leaders[body.unwrap_or(0)]).collect();
        let open_faces: BTreeSet<usize> =
            surface.free_edges().iter().map(|edge| surface.face_of(edge.patch)).collect();
        let attempt = |factor: f64| {
            let gap = factor * tolerance + 2.0 * (surface.largest_gap() + self.deviation);
            let skin = builder.clone().tolerance(gap).build_skin(&groups)?;
            for defect in skin.defects() {
                if let Defect::Crossing { place, other_face } = *defect {
                    let faces = vec![place.face, other_face];
                    return Err(failure(faces, place.position, "their intersection was not found"));
                }
            }
            let Some(edge) =
                skin.free_edges().iter().find(|edge| !open_faces.contains(&skin.face_of(edge.patch)))
            else {
                return Ok(skin);
            };
            let [u, v] = edge.side.parameters(0.5 * (edge.range[0] + edge.range[1]));
            let (face, position) =
                (skin.face_of(edge.patch), skin.patches()[edge.patch].evaluate(u, v).position);
            let others = (0..surface.body_count()).filter(|&body| Some(body) != contacts.body_of_face[face]);
            let feet = others.filter_map(|body| surface.closest_on_body(body, position));
            let nearest = feet.min_by(|a, b| a.distance.total_cmp(&b.distance));
            let faces = [face].into_iter().chain(nearest.map(|foot| surface.face_of(foot.patch))).collect();
            Err(failure(faces, position, "what is left of the faces does not close"))
        };
        attempt(SEWING[0]).or_else(|_| attempt(SEWING[1]))
    }
}
