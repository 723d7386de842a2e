//! The formats of isogeometric codes: lists of untrimmed spline surfaces or volumes, without units.
//!
//! The topology that they may declare is often missing or wrong, so it is found from the geometry.

mod boundary;
pub(crate) mod geopdes;
pub(crate) mod gismo;
pub(crate) mod gotools;

use nurbs_geom::{NurbsPatch, Vec3};
use splines::KnotVector;

use crate::content::Content;
use crate::error::{Error, Result};
use crate::limits;
use crate::model::Note;

/// A spline surface or volume, with its first index running fastest.
struct Net {
    knots: Vec<KnotVector>,
    points: Vec<Vec3>,
    weights: Vec<f64>,
    /// Where it starts in the file.
    line: usize,
}

/// Passes on a weight that is positive.
fn positive(weight: f64, index: usize) -> Result<f64> {
    if weight > 0.0 {
        Ok(weight)
    } else {
        Err(Error::malformed(format!("weight {} is {weight}, but weights must be positive", index + 1)))
    }
}

/// Makes a face of each surface, and of each side that bounds the volumes.
fn content(nets: Vec<Net>, mut notes: Vec<Note>) -> Result<Content> {
    limits::faces(nets.len())?;
    let mut patches = Vec::new();
    let mut volumes = Vec::new();
    for net in nets {
        if let [u, v] = &net.knots[..] {
            let patch = NurbsPatch::new([u.clone(), v.clone()], net.points, net.weights);
            patches.push(patch.map_err(|error| Error::from(error).at(net.line))?);
        } else {
            volumes.push(net);
        }
    }
    if !volumes.is_empty() {
        let (sides, note) = boundary::of_volumes(&volumes)?;
        patches.extend(sides);
        notes.push(note);
    }
    let faces = patches.into_iter().map(|patch| vec![patch]).collect();
    Ok(Content { solids: vec![faces], notes, ..Content::default() })
}
