//! Faces behind a baffle that open into it, such as a horn's. The air in them is a region of its own, without images, which meets
//! the half-space across the *aperture*: a face of no body of the user's, numbered after all others.

use nurbs_geom::{Mapping, NurbsCurve, NurbsPatch, Segment, Side, SurfaceBuilder};

use super::draft::{Draft, Tile};
use super::{Behind, Plane, Refusal, Site};

/// The samples across a patch that tell the sign of a volume.
const SAMPLES: usize = 8;

/// Three times the volume between a patch and the plane, negative if the normal points into it.
fn cone(patch: &dyn Mapping, plane: &Plane) -> f64 {
    let (nodes, mut points): (Vec<f64>, _) =
        ((0..SAMPLES).map(|n| (n as f64 + 0.5) / SAMPLES as f64).collect(), Vec::new());
    patch.evaluate_grid(&nodes, &nodes, &mut points);
    points.iter().map(|at| plane.height(at.position) * at.du.cross(at.dv).dot(plane.normal())).sum()
}

/// An edge with its patch on the left.
fn curve(patch: &NurbsPatch, edge: &Segment) -> Result<NurbsCurve, Refusal> {
    let along = patch.side(edge.side).restrict(edge.range)?;
    Ok(if matches!(edge.side, Side::VMin | Side::UMax) { along } else { along.reversed() })
}

impl Draft {
    /// Adds the sheets that lie behind this plane, with their normals into the air, and their aperture.
    pub(super) fn sink(&mut self, sheets: Vec<Tile>, index: usize) -> Result<(), Refusal> {
        let (plane, tolerance, region) =
            (self.mirrors.planes[index], self.mirrors.tolerance, self.region_count());
        let refuse = |what: &str| {
            Err(Refusal::Plane {
                index,
                reason: format!("face {} lies behind it, {what}", sheets[0].face + 1),
            })
        };
        let meets_another = |tile: &Tile| {
            let mut others = self.mirrors.planes.iter().filter(|&other| *other != plane);
            others.any(|other| other.point_below(&tile.patch, tolerance).is_some())
        };
        if self.sunk.is_some() || sheets.iter().any(meets_another) {
            return refuse("but faces can be sunk into one plane only, and must stay clear of the others");
        }
        let builder = SurfaceBuilder::new().tolerance(self.gap);
        let walls = sheets.iter().fold(builder, |builder, tile| builder.patch(tile.patch.clone())).build()?;
        let mut volumes = vec![0.0; walls.shell_count()];
        for (patch, mapping) in walls.patches().iter().enumerate() {
            volumes[walls.shell_of(patch)] += cone(&**mapping, &plane);
        }
        let is_turned = |patch: usize| volumes[walls.shell_of(patch)] > 0.0;
        let mut rim = Vec::new();
        for edge in walls.free_edges() {
            let Some(patch) = walls.patches()[edge.patch].as_nurbs() else { continue };
            let curve = curve(patch, edge)?;
            if curve.points().iter().any(|&point| plane.height(point).abs() > tolerance) {
                return refuse("on a surface with a free edge off the plane; only its mouth may be open");
            }
            rim.push(if is_turned(edge.patch) { curve.reversed() } else { curve });
        }
        let aperture =
            cad_io::aperture(rim, plane.normal(), self.gap).map_err(|error| Refusal::from(&error))?;
        if aperture.is_empty() {
            return refuse("on a surface that does not open into it");
        }
        let is_over = |tile: &Tile| {
            let foot = match tile.site.flush {
                Some(_) => Some(tile.patch.evaluate(0.5, 0.5).position),
                None => plane.point_below(&tile.patch, tolerance),
            };
            foot.is_some_and(|foot| {
                aperture.iter().any(|patch| nurbs_geom::closest_point(patch, foot).1 <= self.gap)
            })
        };
        if self.tiles.iter().any(is_over) {
            return refuse("and other faces stand in the mouth or on its rim");
        }

        for (patch, mapping) in walls.patches().iter().enumerate() {
            let Tile { face, body, .. } = sheets[walls.face_of(patch)];
            let tile = Tile::new(mapping, face, body, Site { ahead: region, ..Site::default() })?;
            self.tiles.push(if is_turned(patch) {
                Tile { patch: tile.patch.transposed(), ..tile }
            } else {
                tile
            });
        }
        let site = Site { ahead: 0, behind: Behind::Interface(region), flush: Some(index) };
        let (face, body) = (self.face_count, sheets[0].body);
        self.tiles.extend(aperture.into_iter().map(|patch| Tile { patch, face, body, site }));
        self.tiles.sort_by_key(|tile| tile.face);
        (self.face_count, self.sunk) = (face + 1, Some(region));
        Ok(())
    }
}
