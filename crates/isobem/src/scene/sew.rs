//! From a draft to a scene. Each region is sewn on its own, together with its images, so that no edge has more than two patches
//! and the planes need no rule of their own. The scene's surfaces are gathered from these skins.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use nurbs_geom::{
    ArrangedPatch, ArrangedShell, Arrangement, Defect, Interface, Segment, Side, Surface, SurfaceBuilder,
};

use super::draft::{Draft, mirrored};
use super::{Behind, Facing, Image, Origin, Refusal, Scene, Site, Skin};

/// Slivers that sewing drops from one region are left out of all, and sewing starts again, up to so many times.
const ATTEMPTS: usize = 3;

/// A patch of a skin.
#[derive(Clone, Copy)]
struct Member {
    side: usize,
    image: Image,
}

/// A region's skin.
struct Sewn {
    surface: Surface,
    /// For each of its faces, which have one patch each unless that was dropped.
    members: Vec<Member>,
}

/// The sides that are sewn to each other.
#[derive(Clone, Copy, PartialEq)]
enum Group {
    Closed,
    Sheets,
    Flush,
}

/// A side of the unit square after `u` and `v` are exchanged.
fn transposed(side: Side) -> Side {
    match side {
        Side::UMin => Side::VMin,
        Side::UMax => Side::VMax,
        Side::VMin => Side::UMin,
        Side::VMax => Side::UMax,
    }
}

impl Draft {
    /// `given` has the faces' names and the geometry's defects.
    pub(crate) fn sew(mut self, given: Option<&Surface>) -> Result<Scene, Refusal> {
        for _ in 0..ATTEMPTS {
            let facings = Site::facings(self.tiles.iter().map(|tile| tile.site));
            let skins = (0..self.region_count()).map(|region| self.sew_region(region, &facings));
            let skins = skins.collect::<Result<Vec<_>, _>>()?;
            let mut dropped = BTreeSet::new();
            for Sewn { surface, members } in &skins {
                let empty = (0..members.len()).filter(|&face| surface.face_area(face) == 0.0);
                dropped.extend(empty.map(|face| facings[members[face].side].patch));
            }
            if dropped.is_empty() {
                skins.iter().try_for_each(|skin| self.check(skin, &facings))?;
                return self.gather(facings, skins, given);
            }
            dropped.into_iter().rev().for_each(|tile| _ = self.tiles.remove(tile));
        }
        Err(Refusal::Uniting {
            faces: Vec::new(),
            reason: "slivers keep the media's boundaries from closing".into(),
        })
    }

    fn group(&self, facing: &Facing) -> Group {
        match self.tiles[facing.patch].site.behind {
            _ if facing.flush.is_some() => Group::Flush,
            Behind::Sheet => Group::Sheets,
            _ => Group::Closed,
        }
    }

    fn sew_region(&self, region: usize, facings: &[Facing]) -> Result<Sewn, Refusal> {
        let images =
            if self.sunk == Some(region) { &self.mirrors.images[..1] } else { &self.mirrors.images[..] };
        let (mut builder, mut members) = (SurfaceBuilder::new().tolerance(self.gap), Vec::new());
        for group in [Group::Closed, Group::Sheets, Group::Flush] {
            builder = builder.solid();
            for &image in images {
                for (side, facing) in facings.iter().enumerate() {
                    if facing.region == region && self.group(facing) == group && image.moves(facing.flush) {
                        let patch = mirrored(&self.tiles[facing.patch].patch, &image)?;
                        builder = builder.patch(if facing.is_back { patch.transposed() } else { patch });
                        members.push(Member { side, image });
                    }
                }
            }
        }
        Ok(Sewn { surface: builder.build_skin(&vec![0; members.len()])?, members })
    }

    /// That each region is closed proves the cuts right.
    fn check(&self, Sewn { surface, members }: &Sewn, facings: &[Facing]) -> Result<(), Refusal> {
        let facing = |patch: usize| &facings[members[patch].side];
        let refuse = |patch: usize, position, what: &str| {
            let face = self.tiles[facing(patch).patch].face;
            Err(Refusal::Uniting {
                faces: vec![face],
                reason: format!("face {} {what} at {position}", face + 1),
            })
        };
        if let Some(edge) =
            surface.free_edges().iter().find(|edge| self.group(facing(edge.patch)) == Group::Closed)
        {
            return refuse(edge.patch, edge.point(surface, 0.5)[0], "leaves the boundary of a medium open");
        }
        match surface.defects().iter().find(|defect| defect.is_fatal()).map(Defect::place) {
            Some(place) => {
                refuse(place.face, place.position, "crosses another face or a mirror image, or branches")
            }
            None => Ok(()),
        }
    }

    fn gather(
        self,
        facings: Vec<Facing>,
        skins: Vec<Sewn>,
        given: Option<&Surface>,
    ) -> Result<Scene, Refusal> {
        let largest_gap = skins.iter().map(|skin| skin.surface.largest_gap()).fold(0.0, f64::max);
        let empty = Arrangement {
            face_count: self.face_count,
            largest_gap,
            deviation: self.deviation,
            ..Arrangement::default()
        };
        let (mut sides, mut patches) = (empty.clone(), empty);
        let mut shell_of = vec![0; facings.len()];
        for skin in &skins {
            let first = sides.shells.len();
            sides.shells.extend((0..skin.surface.shell_count()).map(|shell| ArrangedShell {
                body: 0,
                is_closed: skin.surface.shell_is_closed(shell),
                is_cavity: skin.surface.shell_is_cavity(shell),
            }));
            for (patch, member) in
                skin.members.iter().enumerate().filter(|(_, member)| member.image.is_identity())
            {
                shell_of[member.side] = first + skin.surface.shell_of(patch);
                sides.shells[shell_of[member.side]].body = self.tiles[facings[member.side].patch].body;
            }
            self.add_edges(skin, &facings, &mut sides, &mut patches);
        }

        let (mut sites, mut numbers) = (Vec::new(), HashMap::new());
        for (tile, &front) in self.tiles.iter().zip(&shell_of) {
            let shell = *numbers.entry((front, tile.body, tile.site)).or_insert_with(|| {
                let is_closed = tile.site.behind != Behind::Sheet || tile.site.flush.is_some();
                patches.shells.push(ArrangedShell { body: tile.body, is_closed, is_cavity: false });
                sites.push(tile.site);
                sites.len() - 1
            });
            let mapping = Arc::new(tile.patch.clone());
            patches.patches.push(ArrangedPatch { mapping, face: tile.face, shell, congruent: None });
        }
        let is_gap = |defect: &&Defect| !defect.is_fatal();
        patches.defects = given.iter().flat_map(|given| given.defects()).filter(is_gap).cloned().collect();
        let surface = patches.build(given)?;
        for (facing, shell) in facings.iter().zip(shell_of) {
            let tile = &self.tiles[facing.patch];
            let mapping = if facing.is_back {
                Arc::new(tile.patch.transposed())
            } else {
                surface.patches()[facing.patch].clone()
            };
            sides.patches.push(ArrangedPatch {
                mapping,
                face: tile.face,
                shell,
                congruent: Some(facing.patch),
            });
        }
        let origin = |member: &Member| Origin {
            patch: facings[member.side].patch,
            is_image: !member.image.is_identity(),
            is_transposed: facings[member.side].is_back != member.image.is_reversing(),
        };
        let skin =
            |Sewn { surface, members }| Skin { surface, origins: members.iter().map(origin).collect() };
        let skins = skins.into_iter().map(skin).collect();
        Ok(Scene {
            sides: sides.build(Some(&surface))?,
            surface,
            facings,
            skins,
            mirrors: self.mirrors,
            sunk: self.sunk,
            sites,
        })
    }

    /// On the `sides` the edges say how `u` is continuous: it is free at a rigid plane, vanishes at a soft one, and is not tied
    /// to anything on a patch in a plane. On the `patches` they say what the mesh must respect.
    fn add_edges(&self, skin: &Sewn, facings: &[Facing], sides: &mut Arrangement, patches: &mut Arrangement) {
        let member = |segment: &Segment| skin.members[segment.patch];
        let on_side = |segment: Segment| Segment { patch: member(&segment).side, ..segment };
        let on_patch = |segment: Segment| {
            let facing = facings[member(&segment).side];
            Segment {
                patch: facing.patch,
                side: if facing.is_back { transposed(segment.side) } else { segment.side },
                ..segment
            }
        };
        let is_upright = |segment: &Segment| facings[member(segment).side].flush.is_none();
        let joining = |mut interface: Interface, segments: [Segment; 2]| {
            interface.segments = segments;
            interface
        };
        for &interface in skin.surface.interfaces() {
            let [a, b] = interface.segments;
            let (segments, is_soft) = match [a, b].map(|segment| member(&segment).image) {
                [first, second] if first.is_identity() && second.is_identity() => ([a, b], false),
                [first, second] if first.is_identity() || second.is_identity() => {
                    let (own, image) = if first.is_identity() { (a, second) } else { (b, first) };
                    let range = [own.range[0].min(own.range[1]), own.range[0].max(own.range[1])];
                    let is_soft = image.plane().is_none_or(|plane| self.mirrors.planes[plane].is_soft);
                    ([Segment { range, ..own }; 2], is_soft)
                }
                _ => continue,
            };
            patches.interfaces.push(joining(interface, segments.map(on_patch)));
            if is_soft && is_upright(&segments[0]) {
                sides.free_edges.push(on_side(segments[0]));
            } else if is_upright(&segments[0]) {
                sides.interfaces.push(joining(interface, segments.map(on_side)));
            }
        }
        for &edge in skin.surface.free_edges().iter().filter(|edge| member(edge).image.is_identity()) {
            patches.free_edges.push(on_patch(edge));
            sides.free_edges.extend(is_upright(&edge).then(|| on_side(edge)));
        }
        for &(patch, side) in
            skin.surface.poles().iter().filter(|pole| skin.members[pole.0].image.is_identity())
        {
            let own = skin.members[patch].side;
            sides.poles.push((own, side));
            patches.poles.extend((!facings[own].is_back).then_some((own, side)));
        }
    }
}
