//! The saved solution: one JSON object that holds all that evaluation needs. `docs/results.md` describes its fields.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use bem_operators::{Mesh, Space};
use num_complex::Complex64;
use nurbs_geom::{KnotVector, NurbsPatch, Piece, SurfaceBuilder, Vec3};
use serde::{Deserialize, Serialize};

use super::saved_scene::SavedScene;
use super::{Found, Solution};
use crate::error::{DataError, Error};
use crate::error_map::{ElementError, ErrorMap};
use crate::measure::Elements;
use crate::piecewise::{PiecewiseSpace, insert_knots};
use crate::problem::{Domain, Incident, IncidentKind, Medium, Problem};
use crate::scene::Scene;
use crate::{Numerics, Report};

const FORMAT: &str = "isobem-solution";
const VERSION: u32 = 2;

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: String,
    version: u32,
    wavenumber: Option<[f64; 2]>,
    domain: Domain,
    sound_speed: f64,
    density: f64,
    incident: Vec<SavedIncident>,
    tolerance: f64,
    error_estimate: Option<f64>,
    converged: bool,
    face_count: usize,
    largest_gap: f64,
    degree: usize,
    patches: Vec<SavedPatch>,
    single_layer: Option<Vec<[f64; 2]>>,
    double_layer: Option<Vec<[f64; 2]>>,
    /// For each element, its two ripples and its source. Version 1 has none.
    #[serde(default)]
    errors: Option<Vec<[f64; 3]>>,
    /// The body of each face, if the surface is the skin of united solids.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    skin_bodies: Option<Vec<usize>>,
    /// With materials or planes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    scene: Option<SavedScene>,
    /// Of the surroundings, unless it is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    permittivity: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    single_layer_behind: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    double_layer_behind: Vec<[f64; 2]>,
    /// For each body.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    fluxes: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    floating_potentials: Vec<Option<[f64; 2]>>,
}

#[derive(Serialize, Deserialize)]
struct SavedIncident {
    kind: IncidentKind,
    vector: [f64; 3],
    amplitude: [f64; 2],
    #[serde(default)]
    region: usize,
}

#[derive(Serialize, Deserialize)]
struct SavedPatch {
    face: usize,
    degrees: [usize; 2],
    knots: [Vec<f64>; 2],
    points: Vec<[f64; 3]>,
    weights: Vec<f64>,
    /// In version 1, whose patches are each one piece.
    #[serde(default, skip_serializing)]
    space_knots: Option<[Vec<f64>; 2]>,
    #[serde(default)]
    pieces: Vec<SavedPiece>,
}

#[derive(Clone, Serialize, Deserialize)]
struct SavedPiece {
    bounds: [[f64; 2]; 2],
    knots: [Vec<f64>; 2],
}

impl SavedPatch {
    fn pieces(&self) -> Vec<SavedPiece> {
        let whole =
            self.space_knots.iter().map(|knots| SavedPiece { bounds: [[0.0, 1.0]; 2], knots: knots.clone() });
        whole.chain(self.pieces.iter().cloned()).collect()
    }
}

fn parts(value: Complex64) -> [f64; 2] {
    [value.re, value.im]
}

fn complex([re, im]: [f64; 2]) -> Complex64 {
    Complex64::new(re, im)
}

impl Solution {
    /// Writes the solution, with its geometry, to a file that every later version can [`load`](Self::load). The file is
    /// replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let temporary = path.with_added_extension("partial");
        let write = || -> Result<(), DataError> {
            let (saved, mut file) = (self.to_saved()?, BufWriter::new(File::create(&temporary)?));
            serde_json::to_writer(&mut file, &saved)?;
            file.flush()?;
            Ok(std::fs::rename(&temporary, path)?)
        };
        write().map_err(|error| {
            // The first error is the one to report.
            let _ = std::fs::remove_file(&temporary);
            Error::File { path: path.into(), reason: format!("cannot save the solution: {error}") }
        })
    }

    /// Reads a solution that [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let read = || -> Result<Self, DataError> {
            let text = cad_io::text::decode(&std::fs::read(&path)?);
            match serde_json::from_str(&text)? {
                Header { format, .. } if format != FORMAT => Err("it is not a solution of isobem".into()),
                Header { version: 1..=VERSION, .. } => serde_json::from_str::<Saved>(&text)?.into_solution(),
                Header { version, .. } => Err(format!(
                    "its format version is {version}, and this isobem reads up to version {VERSION}"
                )
                .into()),
            }
        };
        read().map_err(|error| Error::File {
            path: path.as_ref().into(),
            reason: format!("cannot load the solution: {error}"),
        })
    }

    fn to_saved(&self) -> Result<Saved, DataError> {
        let surface = self.surface();
        let piece = |n: usize| SavedPiece {
            bounds: self.space.pieces[n].bounds,
            knots: self.space.splines.knots(n).map(|knots| knots.knots().to_vec()),
        };
        let patch = |index: usize| {
            let nurbs = surface.patches()[index].as_nurbs().ok_or("only NURBS patches can be saved")?;
            Ok(SavedPatch {
                face: surface.face_of(index),
                degrees: nurbs.knots().each_ref().map(KnotVector::degree),
                knots: nurbs.knots().each_ref().map(|knots| knots.knots().to_vec()),
                points: nurbs.points().iter().map(|&point| point.into()).collect(),
                weights: nurbs.weights().to_vec(),
                space_knots: None,
                pieces: self.space.pieces_of(index).map(piece).collect(),
            })
        };
        if self.densities.iter().flatten().flatten().any(|value| !value.is_finite()) {
            return Err("it is not finite".into());
        }
        let incident = |field: &Incident| SavedIncident {
            kind: field.form,
            vector: field.vector.into(),
            amplitude: parts(field.amplitude),
            region: field.region,
        };
        let [single_layer, double_layer] =
            self.coefficients().map(|density| density.map(|d| d.iter().copied().map(parts).collect()));
        // JSON has no infinity.
        let error = |error: &ElementError| {
            [error.ripples[0], error.ripples[1], error.source].map(|size| size.min(1e300))
        };
        let mut bodies = vec![0; surface.face_count()];
        (0..surface.patches().len())
            .for_each(|patch| bodies[surface.face_of(patch)] = surface.body_of(patch));
        Ok(Saved {
            format: FORMAT.into(),
            version: VERSION,
            wavenumber: self.wavenumber.map(parts),
            domain: self.domain,
            sound_speed: self.medium.sound_speed,
            density: self.medium.density,
            incident: self.incident.iter().map(incident).collect(),
            tolerance: self.tolerance,
            error_estimate: self.error_estimate.filter(|estimate| estimate.is_finite()),
            converged: self.converged,
            face_count: surface.face_count(),
            largest_gap: surface.largest_gap(),
            degree: self.space.splines.degree(),
            patches: (0..surface.patches().len()).map(patch).collect::<Result<_, DataError>>()?,
            single_layer,
            double_layer,
            errors: self.errors.as_ref().map(|map| map.errors().iter().map(error).collect()),
            skin_bodies: (surface.is_skin() && self.scene.is_plain()).then_some(bodies),
            scene: SavedScene::of(self),
            permittivity: (self.permittivity != 1.0).then_some(self.permittivity),
            single_layer_behind: self
                .found
                .sigma
                .iter()
                .skip(self.space.splines.dimension())
                .copied()
                .map(parts)
                .collect(),
            double_layer_behind: self
                .found
                .mu
                .iter()
                .skip(self.space.splines.dimension())
                .copied()
                .map(parts)
                .collect(),
            fluxes: self.found.fluxes.iter().copied().map(parts).collect(),
            floating_potentials: self.found.potentials.iter().map(|potential| potential.map(parts)).collect(),
        })
    }
}

impl Saved {
    fn space(&self) -> Result<(Scene, PiecewiseSpace), DataError> {
        if self.face_count > self.patches.len() + 1_000_000
            || !self.patches.is_sorted_by_key(|patch| patch.face)
        {
            return Err("its faces are not in order".into());
        }
        let mut faces = vec![Vec::new(); self.face_count];
        for patch in &self.patches {
            let [u, v] = [0, 1].map(|d| KnotVector::new(patch.degrees[d], patch.knots[d].clone()));
            let nurbs = NurbsPatch::new(
                [u?, v?],
                patch.points.iter().map(|&point| Vec3::from(point)).collect(),
                patch.weights.clone(),
            )?;
            faces.get_mut(patch.face).ok_or("a patch names a face that does not exist")?.push(nurbs);
        }
        let corners = self.patches.iter().flat_map(|patch| &patch.points).map(|&point| Vec3::from(point));
        let size = corners
            .clone()
            .map(|point| point.distance(corners.clone().next().unwrap_or(point)))
            .fold(0.0, f64::max);
        let gap = (3.0 * self.largest_gap).max(1e-9 * size);
        let builder = |faces: Vec<_>| {
            faces.into_iter().fold(SurfaceBuilder::new().tolerance(gap), SurfaceBuilder::face)
        };
        let scene = match (&self.scene, &self.skin_bodies) {
            (Some(scene), _) => scene.sew(faces, gap)?,
            (None, None) => Scene::plain(&builder(faces).build()?),
            (None, Some(bodies)) if bodies.len() == self.face_count => {
                Scene::plain(&builder(faces).build_skin(bodies)?)
            }
            (None, Some(_)) => return Err("its bodies do not match its faces".into()),
        };
        let surface = scene.surface.clone();

        // The coefficients fit only if sewing has left every patch as it was.
        let is_unchanged = |(mapping, saved): (&Arc<dyn nurbs_geom::Mapping>, &SavedPatch)| {
            mapping.as_nurbs().is_some_and(|nurbs| {
                nurbs.points().iter().zip(&saved.points).all(|(a, &b)| a.distance(b.into()) <= 1e-6 * size)
            })
        };
        if surface.patches().len() != self.patches.len()
            || !surface.patches().iter().zip(&self.patches).all(is_unchanged)
        {
            return Err("its patches are not those of an oriented surface".into());
        }
        let saved = self
            .patches
            .iter()
            .enumerate()
            .flat_map(|(patch, saved)| saved.pieces().into_iter().map(move |p| (patch, p)));
        let (pieces, knots): (Vec<_>, Vec<_>) =
            saved.map(|(patch, SavedPiece { bounds, knots })| (Piece { patch, bounds }, knots)).unzip();
        let mut mesh = Mesh::new(&surface.subdivided(&pieces)?);
        for (piece, knots) in knots.iter().enumerate() {
            (0..2).try_for_each(|d| insert_knots(&mut mesh, piece, d, &knots[d], self.degree))?;
        }
        Ok((
            scene,
            PiecewiseSpace { surface, pieces: pieces.into(), splines: Space::new(mesh, self.degree)? },
        ))
    }

    fn errors(&self, space: &Space) -> Result<Option<Arc<ErrorMap>>, DataError> {
        let Some(errors) = &self.errors else { return Ok(None) };
        let elements = Elements::new(space, self.wavenumber.map(complex).unwrap_or_default());
        if errors.len() != elements.len() || errors.as_flattened().iter().any(|&size| size < 0.0) {
            return Err(format!("it should have {} errors, none of them negative", elements.len()).into());
        }
        let errors =
            errors.iter().map(|&[across, along, source]| ElementError { ripples: [across, along], source });
        Ok(Some(Arc::new(ErrorMap::new(elements, errors.collect()))))
    }

    fn into_solution(self) -> Result<Solution, DataError> {
        let (scene, space) = self.space()?;
        let (errors, dimension) = (self.errors(&space.splines)?, space.splines.dimension());
        let densities = [self.single_layer, self.double_layer]
            .map(|d| d.map(|d| d.into_iter().map(complex).collect::<Vec<_>>()));
        if densities.iter().flatten().any(|density| density.len() != dimension) {
            return Err(format!("its densities should have {dimension} coefficients").into());
        }
        let incident = |saved: SavedIncident| Incident {
            form: saved.kind,
            vector: saved.vector.into(),
            amplitude: complex(saved.amplitude),
            region: saved.region,
            coefficient: 1.0,
        };
        let (incident, scene): (Vec<_>, _) =
            (self.incident.into_iter().map(incident).collect(), Arc::new(scene));
        let problem = Problem {
            wavenumber: self.wavenumber.map(complex),
            // With planes, the saved fields are no longer those that were given.
            incident: if scene.is_plain() { incident.clone() } else { Vec::new() },
            ..Problem::laplace(&space.surface)
                .domain(self.domain)
                .permittivity(self.permittivity.unwrap_or(1.0))
                .medium(Medium::new(self.sound_speed, self.density))
        };
        let numerics = Numerics::new().tolerance(self.tolerance);
        problem.check().and(numerics.check())?;
        incident.iter().try_for_each(Incident::check)?;
        let regions = self.scene.as_ref().map_or_else(|| problem.regions().collect(), SavedScene::regions);
        let [sigma, mu, fluxes] = [self.single_layer_behind, self.double_layer_behind, self.fluxes]
            .map(|list| list.into_iter().map(complex).collect::<Vec<_>>());
        let backs = scene.facings_in(&space.splines).into_iter().filter(|facing| facing.is_back);
        let behind: usize = backs.map(|facing| space.splines.unknowns(facing.patch).len()).sum();
        let fits =
            [&sigma, &mu].iter().zip(&densities).all(|(back, front)| front.is_none() || back.len() == behind);
        if !fits || ![0, space.surface.body_count()].contains(&fluxes.len()) {
            return Err("its densities or its charges do not match its regions".into());
        }
        let [sigma, mu] = [(&densities[0], sigma), (&densities[1], mu)].map(|(fronts, backs)| match fronts {
            Some(fronts) if behind > 0 => [&fronts[..], &backs].concat(),
            _ => Vec::new(),
        });
        let potentials =
            self.floating_potentials.into_iter().map(|potential| potential.map(complex)).collect();
        let Problem { wavenumber, domain, medium, permittivity, .. } = problem;
        let Self { tolerance, error_estimate, converged, .. } = self;
        Ok(Solution {
            carriers: scene.carriers(&space.splines)?,
            scene,
            regions,
            permittivity,
            found: Found { sigma, mu, fluxes, potentials },
            space,
            wavenumber,
            domain,
            medium,
            incident,
            densities,
            on_whole_patches: OnceLock::new(),
            errors,
            tolerance,
            error_estimate,
            converged,
            numerics,
            report: Report::default(),
        })
    }
}
