//! From a boundary representation to patches: each part is untrimmed once, then placed wherever it is used.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use nurbs_geom::{Affine, NurbsPatch, Vec3};
use rayon::prelude::*;

use crate::bounds::Bounds;
use crate::brep::{Brep, Carrier, Edge, Face, Instance, Part, Shape};
use crate::content::{Content, Names};
use crate::error::{Cause, Error, Result};
use crate::mend::Mend;
use crate::untrim::{self, Precision, Untrimmed};
use crate::{Note, ReadOptions, Unit, limits};

/// The fraction of a part's size up to which the two forms of an IGES boundary differ only by tolerances.
const WIDEST_MISMATCH: f64 = 1e-3;

/// A part as patches.
struct Cut {
    faces: Vec<Vec<NurbsPatch>>,
    /// What was done to each face.
    mends: Vec<BTreeSet<Mend>>,
    /// The faces that could not be cut, counted within the part, and why.
    broken: Vec<(usize, Error)>,
    deviation: f64,
    /// The sewing distances to try: the likely one, a wider, a narrower and the widest.
    sewing: [f64; 4],
    /// The widest gap between the file's own edges and faces, and the face, if it is worth telling.
    loosest: Option<(f64, usize)>,
}

impl Brep {
    pub(crate) fn into_content(mut self, options: &ReadOptions) -> Result<Content> {
        limits::faces(self.instances.iter().map(|instance| self.parts[instance.part].faces.len()).sum())?;
        // Solids may touch, so each is sewn alone. Whatever is not a solid is sewn together, last.
        self.instances.sort_by_key(|instance| !self.parts[instance.part].is_solid);

        let metres = options.unit.or(self.unit).unwrap_or(Unit::METRE).metres();
        let mut content = Content { unit: self.unit, notes: self.notes, ..Content::default() };
        let mut cuts: Vec<Option<Cut>> = self.parts.iter().map(|_| None).collect();
        let (mut loose, mut loosest, mut sewing) = (Vec::new(), Vec::new(), [0.0_f64; 4]);
        let mut mended: BTreeMap<Mend, Vec<usize>> = BTreeMap::new();
        let (mut count, mut cut_faces, mut cut_patches) = (0, 0, 0);
        for Instance { part: index, placement, name } in self.instances {
            let part = &self.parts[index];
            let cut = match &mut cuts[index] {
                Some(cut) => cut,
                empty => empty.insert(cut(part, count, options)),
            };
            for (index, error) in &cut.broken {
                let (face, to_model) = (&part.faces[*index], placement.then(&Affine::scaling(metres)));
                let (position, error) = refusal(face, count + index, error, &to_model);
                if !options.skips_broken_faces {
                    return Err(error);
                }
                content.notes.push(Note::BrokenFace {
                    face: count + index,
                    position,
                    reason: error.to_string(),
                });
            }
            if !part.is_solid {
                content.partings.extend(partings(part).map(|(face, depth)| (count + face, depth)));
            }
            let scale = placement.determinant().abs().cbrt();
            content.deviation = content.deviation.max(scale * cut.deviation);
            sewing = std::array::from_fn(|k| sewing[k].max(scale * cut.sewing[k]));
            loosest.extend(cut.loosest.map(|(distance, face)| (scale * distance, face)));

            let mut faces = Vec::new();
            for (index, (patches, face)) in cut.faces.iter().zip(&part.faces).enumerate() {
                cut.mends[index].iter().for_each(|&mend| mended.entry(mend).or_default().push(count));
                if patches.is_empty() {
                    let is_broken = cut.broken.binary_search_by_key(&index, |broken| broken.0).is_ok();
                    content.notes.extend((!is_broken).then_some(Note::EmptyFace { face: count }));
                } else if matches!(face.shape, Shape::Trimmed(_)) {
                    cut_faces += 1;
                    cut_patches += patches.len();
                }
                let placed = patches.iter().map(|patch| place(patch, &placement));
                faces.push(placed.collect::<Result<Vec<_>>>()?);
                let group = part.groups.get(index).and_then(|groups| groups.name.clone());
                content.names.push(Names { face: face.name.clone(), body: group.or(name.clone()) });
                count += 1;
            }
            if part.is_solid { content.solids.push(faces) } else { loose.extend(faces) }
        }
        content.declared_solids = content.solids.len();
        // Nothing comes before the first loose face.
        content.partings.pop_first();
        if !loose.is_empty() {
            content.solids.push(loose);
        }
        if cut_faces > 0 {
            content.notes.push(Note::Untrimmed { faces: cut_faces, patches: cut_patches });
        }
        if let Some((distance, face)) = loosest.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
            content.notes.push(Note::LooseEdges { face, distance });
        }
        for (mend, faces) in mended {
            content.notes.push(Note::Mended { faces, repair: mend.description().to_owned() });
        }
        content.sewing = Some(sewing);
        Ok(content)
    }
}

/// A point of a face that could not be cut, in metres in the model, and the error that names both.
fn refusal(face: &Face, number: usize, error: &Error, to_model: &Affine) -> (Vec3, Error) {
    let position = to_model.apply(outline(face).first().copied().unwrap_or_default());
    // The places in the error itself are in the part's own coordinates and unit.
    let reason = format!("{error}; in the model, the face is at {position} m");
    (
        position,
        Error::from(Cause::Untrimming { face: number, entity: face.entity.clone(), reason }).at(face.line),
    )
}

/// The faces with which the part itself, at depth 0, or one of its groups begins, and the depth.
fn partings(part: &Part) -> impl Iterator<Item = (usize, usize)> {
    let changes = part.groups.windows(2).zip(1..).filter(|(pair, _)| pair[0].path != pair[1].path);
    let inner = changes.map(|(pair, face)| {
        (face, 1 + pair[0].path.iter().zip(&pair[1].path).take_while(|(a, b)| a == b).count())
    });
    [(0, 0)].into_iter().chain(inner)
}

/// The image of a patch, whose normal points to the same side of the body even in a mirror.
fn place(patch: &NurbsPatch, placement: &Affine) -> Result<NurbsPatch> {
    let image = patch.transformed(placement)?;
    Ok(if placement.determinant() < 0.0 { image.transposed() } else { image })
}

/// Untrims a part whose first face has the index `first` in the model. It stops at a broken face, unless those
/// are skipped.
fn cut(part: &Part, first: usize, options: &ReadOptions) -> Cut {
    let size = Bounds::of(part.faces.iter().flat_map(outline)).diagonal();
    let precision = Precision::new(size, part.resolution);
    let (mut faces, mut deviation, mut gap) = (Vec::new(), 0.0_f64, 0.0_f64);
    let (mut mends, mut loosest, mut mismatch) = (Vec::new(), None, 0.0_f64);
    let mut broken = Vec::new();
    let last = AtomicUsize::new(usize::MAX);
    let untrim = |(index, face): (usize, &Face)| {
        let outcome = (index <= last.load(Relaxed)).then(|| untrim::face(face, precision))?;
        if outcome.is_err() && !options.skips_broken_faces {
            last.fetch_min(index, Relaxed);
        }
        Some(outcome)
    };
    // One face can take longer than all others.
    let outcomes: Vec<_> = part.faces.par_iter().with_max_len(1).enumerate().map(untrim).collect();
    for (index, (face, outcome)) in part.faces.iter().zip(outcomes.into_iter().flatten()).enumerate() {
        let untrimmed = outcome.unwrap_or_else(|error| {
            broken.push((index, error));
            Untrimmed::default()
        });
        if !broken.is_empty() && !options.skips_broken_faces {
            break;
        }
        deviation = deviation.max(face.deviation + untrimmed.deviation);
        if untrimmed.mends.contains(&Mend::WideGap) {
            // So wide a gap leaves the shape itself in doubt.
            deviation = deviation.max(untrimmed.gap);
        }
        gap = gap.max(face.deviation + untrimmed.deviation + untrimmed.gap);
        if untrimmed.gap > loosest.map_or(1e-5 * size, |(distance, _)| distance) {
            loosest = Some((untrimmed.gap, first + index));
        }
        // A wide mismatch means that the curves in space are only a sketch, which no neighbour follows.
        if let Shape::Trimmed(trimmed) = &face.shape
            && trimmed.alternative.mismatch <= WIDEST_MISMATCH * size
        {
            mismatch = mismatch.max(trimmed.alternative.mismatch);
        }
        faces.push(untrimmed.patches);
        mends.push(untrimmed.mends);
    }
    // Two neighbours may each miss their common edge by `gap`. Faces that share no edges may be
    // further apart than any of them shows, by as much as the writer admits.
    let likely = (2.5 * gap).max(1e-6 * size);
    let wider = likely.max(2.5 * mismatch).max((2.0 * part.resolution).clamp(3e-5 * size, 3e-4 * size));
    // A solid is known to be closed, so any gap that the resolution allows is one to sew.
    let widest = if part.is_solid { wider.max(2.0 * precision.resolution) } else { wider };
    let sewing = [likely, wider, (0.2 * likely).max(1e-6 * size), widest];
    Cut { faces, mends, broken, deviation, sewing, loosest }
}

/// Points that show how large a face is.
fn outline(face: &Face) -> Vec<Vec3> {
    let trimmed = match &face.shape {
        Shape::Whole(patch) => return patch.points().to_vec(),
        Shape::Trimmed(trimmed) => trimmed,
    };
    let points: Vec<Vec3> = trimmed.loops.iter().flatten().flat_map(Edge::points).collect();
    let ball = |centre: Vec3, radius: f64| [-radius, radius].map(|r| centre + Vec3::new(r, r, r)).to_vec();
    match &trimmed.carrier {
        _ if !points.is_empty() => points,
        Carrier::Sphere { frame, radius } => ball(frame.origin, *radius),
        Carrier::Torus { frame, major, minor } => ball(frame.origin, major.abs() + minor),
        Carrier::Revolution { profile, .. } => profile.points().to_vec(),
        Carrier::Spline(patch) | Carrier::Offset { basis: patch, .. } => patch.points().to_vec(),
        _ => points,
    }
}
