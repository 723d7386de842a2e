//! Multipatch surfaces: patches, how they meet, and the bodies that they bound.

mod arrange;
mod builder;
mod correspond;
mod crossing;
mod extent;
mod join;
mod locate;
mod names;
mod nest;
mod normal;
mod orient;
mod subdivide;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub use arrange::{ArrangedPatch, ArrangedShell, Arrangement};
pub use builder::SurfaceBuilder;
pub use locate::Location;

use crate::mapping::{transformed, transposed};
use crate::part::{Part, bounds};
use crate::search::{BoxTree, Tiling};
use crate::{Affine, Defect, Error, Foot, Interface, Mapping, NurbsPatch, Repair, Segment, Side, Vec3};
use builder::Input;
use locate::Voxels;
use names::Names;

/// Oriented patches with their topology. It is immutable and cheap to clone.
///
/// A *face* is what the input calls one surface; it may be cut into several patches. A *shell* is a
/// connected set of patches. A *body* is an outer shell with the shells of its cavities, or an open sheet.
/// Shells and bodies are numbered by their first face. Indices count from 0, and one that is out of range
/// panics, as it does in a slice.
#[derive(Clone)]
pub struct Surface(Arc<Model>);

#[derive(Default)]
struct Model {
    parts: Vec<Part>,
    /// The oriented mappings.
    patches: Vec<Arc<dyn Mapping>>,
    is_flipped: Vec<bool>,
    /// The parameters of the kinks inside each oriented patch.
    creases: Vec<[Vec<f64>; 2]>,
    face_areas: Vec<f64>,
    /// For each face.
    names: Vec<Names>,
    tolerance: Option<f64>,
    deviation: f64,
    is_skin: bool,
    /// Whether it comes from an [`Arrangement`], whose shells need not enclose anything.
    is_arranged: bool,
    shell_of: Vec<usize>,
    shells: Vec<Shell>,
    body_count: usize,
    /// The boxes round the shells, if some of them touch or intersect.
    overlapping: Option<BoxTree>,
    interfaces: Vec<Interface>,
    free_edges: Vec<Segment>,
    poles: Vec<(usize, Side)>,
    largest_gap: f64,
    rounding: f64,
    repairs: Vec<Repair>,
    defects: Vec<Defect>,
    // Built by the first query that needs them.
    tiling: OnceLock<Tiling>,
    voxels: OnceLock<Voxels>,
    bounding_box: OnceLock<[Vec3; 2]>,
}

#[derive(Default)]
struct Shell {
    patches: Vec<usize>,
    is_closed: bool,
    is_cavity: bool,
    /// Whether it has a non-manifold edge.
    is_branching: bool,
    body: usize,
    /// Unsigned, and meaningless if the shell is open.
    volume: f64,
}

impl Model {
    fn new(parts: Vec<Part>, names: Vec<Names>, tolerance: Option<f64>, repairs: Vec<Repair>) -> Self {
        let mut face_areas = vec![0.0; names.len()];
        parts.iter().for_each(|part| face_areas[part.face] += part.measure.area);
        let creases = |part: &Part| {
            [0, 1]
                .map(|k| part.mapping.breaks(k).iter().filter(|b| b.continuity == 0).map(|b| b.at).collect())
        };
        Self {
            patches: parts.iter().map(|part| part.mapping.clone()).collect(),
            is_flipped: vec![false; parts.len()],
            creases: parts.iter().map(creases).collect(),
            rounding: bounds(&parts).rounding(),
            body_count: 1,
            parts,
            face_areas,
            names,
            tolerance,
            repairs,
            ..Self::default()
        }
    }

    fn tiling(&self) -> &Tiling {
        self.tiling.get_or_init(|| Tiling::new(self.patches.iter().map(|patch| &**patch).enumerate()))
    }

    /// How uncertain the position of the surface is.
    fn thickness(&self) -> f64 {
        self.largest_gap + 4.0 * self.rounding
    }

    fn closest_among(&self, point: Vec3, limit: f64, is_wanted: impl Fn(usize) -> bool) -> Option<Foot> {
        self.tiling().closest(
            |patch| is_wanted(self.shell_of[patch]).then(|| &*self.patches[patch]),
            point,
            limit,
        )
    }
}

impl Surface {
    /// The surface with one face for each patch; see [`SurfaceBuilder`].
    pub fn from_patches(patches: Vec<NurbsPatch>) -> Result<Self, Error> {
        patches.into_iter().fold(SurfaceBuilder::new(), SurfaceBuilder::patch).build()
    }

    /// The image under an affine map, with the same face numbers. Normals of solids stay outward under a
    /// reflection.
    pub fn transformed(&self, map: &Affine) -> Result<Self, Error> {
        self.rebuilt(map, self.0.names.clone())
    }

    fn rebuilt(&self, map: &Affine, names: Vec<Names>) -> Result<Self, Error> {
        let stretch = [Vec3::X, Vec3::Y, Vec3::Z].map(|axis| map.apply_vector(axis).norm());
        let stretch = stretch.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        let mut builder = SurfaceBuilder::new();
        for (patch, part) in self.patches().iter().zip(&self.0.parts) {
            let image = transformed(patch, map)?;
            let mapping = if self.is_skin() && map.determinant() < 0.0 { transposed(&image) } else { image };
            builder.inputs.push(Input { mapping, face: part.face, solid: part.solid });
        }
        builder.names = names;
        builder.tolerance = self.0.tolerance.map(|tolerance| stretch * tolerance);
        builder.deviation = stretch * self.deviation();
        if !self.is_skin() {
            return builder.build();
        }
        let mut bodies = vec![0; self.face_count()];
        (0..self.patches().len()).for_each(|patch| bodies[self.face_of(patch)] = self.body_of(patch));
        builder.build_skin(&bodies)
    }

    /// The patches, turned so that ∂F/∂u × ∂F/∂v points out of the solid, and so into a cavity. On an open
    /// sheet the normals agree with each other and with most of the input.
    pub fn patches(&self) -> &[Arc<dyn Mapping>] {
        &self.0.patches
    }

    /// The face that a patch belongs to.
    pub fn face_of(&self, patch: usize) -> usize {
        self.0.parts[patch].face
    }

    /// The number of faces, with those that have no area.
    pub fn face_count(&self) -> usize {
        self.0.face_areas.len()
    }

    /// The area of a face.
    pub fn face_area(&self, face: usize) -> f64 {
        self.0.face_areas[face]
    }

    /// The body that a patch bounds.
    pub fn body_of(&self, patch: usize) -> usize {
        self.0.shells[self.shell_of(patch)].body
    }

    /// The number of bodies.
    pub fn body_count(&self) -> usize {
        self.0.body_count
    }

    /// The shell that a patch belongs to.
    pub fn shell_of(&self, patch: usize) -> usize {
        self.0.shell_of[patch]
    }

    /// The number of shells.
    pub fn shell_count(&self) -> usize {
        self.0.shells.len()
    }

    /// Whether a shell has no free edge.
    pub fn shell_is_closed(&self, shell: usize) -> bool {
        self.0.shells[shell].is_closed
    }

    /// Whether a shell bounds a hollow in a body.
    pub fn shell_is_cavity(&self, shell: usize) -> bool {
        self.0.shells[shell].is_cavity
    }

    /// Whether every shell is closed.
    pub fn is_closed(&self) -> bool {
        self.0.free_edges.is_empty()
    }

    /// The total area, to about 10⁻¹¹.
    pub fn area(&self) -> f64 {
        self.0.face_areas.iter().sum()
    }

    /// The volume of all bodies less their cavities, if the surface is closed.
    pub fn volume(&self) -> Option<f64> {
        let signed = |shell: &Shell| if shell.is_cavity { -shell.volume } else { shell.volume };
        (self.is_closed() && !self.0.is_arranged).then(|| self.0.shells.iter().map(signed).sum())
    }

    /// The lowest and highest corner of the smallest box round the surface.
    pub fn bounding_box(&self) -> [Vec3; 2] {
        *self.0.bounding_box.get_or_init(|| self.0.tight_box())
    }

    /// The diagonal of the bounding box.
    pub fn diameter(&self) -> f64 {
        let [low, high] = self.bounding_box();
        low.distance(high)
    }

    /// The edges along which two patches are joined.
    pub fn interfaces(&self) -> &[Interface] {
        &self.0.interfaces
    }

    /// The edges that are joined to nothing, non-manifold ones included. Their ranges increase.
    pub fn free_edges(&self) -> &[Segment] {
        &self.0.free_edges
    }

    /// The sides that are collapsed to a point, with their patches.
    pub fn poles(&self) -> &[(usize, Side)] {
        &self.0.poles
    }

    /// The largest distance measured across an interface or a pole.
    pub fn largest_gap(&self) -> f64 {
        self.0.largest_gap
    }

    /// How far the patches may be from the shape that they stand for, as where a face of a file was fitted or mended.
    pub fn deviation(&self) -> f64 {
        self.0.deviation
    }

    /// Whether it was built by [`SurfaceBuilder::build_skin`].
    pub fn is_skin(&self) -> bool {
        self.0.is_skin
    }

    /// What was changed to make the input a valid surface.
    pub fn repairs(&self) -> &[Repair] {
        &self.0.repairs
    }

    /// What is still wrong.
    pub fn defects(&self) -> &[Defect] {
        &self.0.defects
    }

    /// The point of the surface that is closest to `point`.
    pub fn closest_point(&self, point: Vec3) -> Foot {
        self.0.closest_among(point, f64::INFINITY, |_| true).unwrap_or_else(|| {
            let position = self.patches()[0].evaluate(0.0, 0.0).position;
            Foot { patch: 0, parameters: [0.0; 2], position, distance: f64::INFINITY }
        })
    }

    /// The same, if it is within `reach`, which is much faster to rule out.
    pub fn closest_within(&self, point: Vec3, reach: f64) -> Option<Foot> {
        self.0.closest_among(point, reach, |_| true)
    }

    /// The point of one body that is closest to `point`, if that is finite.
    pub fn closest_on_body(&self, body: usize, point: Vec3) -> Option<Foot> {
        self.0.closest_among(point, f64::INFINITY, |shell| self.0.shells[shell].body == body)
    }

    /// The unit normal at a foot; on an edge, corner or pole, the angle-weighted mean of the normals there.
    pub fn outward_direction(&self, foot: &Foot) -> Vec3 {
        self.0.outward_direction(foot)
    }

    /// Whether a point is in a body. The first call builds a grid, in some milliseconds, which then answers
    /// for most points at once. A point that is not finite is outside.
    pub fn locate(&self, point: Vec3) -> Location {
        self.0.locate(point)
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surface")
            .field("faces", &self.face_count())
            .field("patches", &self.patches().len())
            .field("bodies", &self.body_count())
            .field("free_edges", &self.free_edges().len())
            .field("defects", &self.defects())
            .finish_non_exhaustive()
    }
}
