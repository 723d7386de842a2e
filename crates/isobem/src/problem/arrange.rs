//! From bodies, materials and planes to a scene.

use std::collections::BTreeMap;

use cad_io::{Filling, Partition, Union};
use nurbs_geom::{Defect, Surface};

use super::Material;
use crate::scene::{Behind, Draft, Mirrors, Plane, Refusal, Scene, Site, Tile};

/// What is nearer to a plane than this share of the model's size lies in it, however exact the geometry.
const IN_PLANE: f64 = 1e-7;

/// The medium of conductors and walls.
const WALL: usize = usize::MAX;

/// A scene with what its numbers stand for.
#[derive(Debug)]
pub(super) struct Arranged {
    pub(super) scene: Scene,
    /// The given bodies that make up each of the scene's: first the conductors or walls, then those of them that touch a soft
    /// plane, then the materials.
    pub(super) groups: Vec<Vec<usize>>,
    /// The number of the first kind.
    pub(super) ungrounded: usize,
    /// The pairs of given conductors or walls that touch.
    pub(super) contacts: Vec<[usize; 2]>,
    /// For each region, unless it holds the surrounding medium.
    pub(super) materials: Vec<Option<Material>>,
}

impl Arranged {
    pub(super) fn plain(union: &Union) -> Self {
        let (groups, contacts) = (union.groups().to_vec(), union.contacts().to_vec());
        Self {
            scene: Scene::plain(union.skin()),
            ungrounded: groups.len(),
            groups,
            contacts,
            materials: vec![None],
        }
    }

    pub(super) fn with_planes(given: &Surface, union: &Union, planes: &[Plane]) -> Result<Self, Refusal> {
        let skin = union.skin();
        if let Some(defect) = skin.defects().iter().find(|defect| defect.is_fatal()) {
            return Err(refusal(defect));
        }
        let tile = |(patch, mapping)| {
            let behind =
                if skin.shell_is_closed(skin.shell_of(patch)) { Behind::Solid } else { Behind::Sheet };
            Tile::new(mapping, skin.face_of(patch), skin.body_of(patch), Site { behind, ..Site::default() })
        };
        let tiles = skin.patches().iter().enumerate().map(tile).collect::<Result<_, _>>()?;
        let draft = draft(given, tiles, planes, [3.0 * skin.largest_gap(), skin.deviation()])?;
        Self::plain(union).sewn(given, draft)
    }

    /// `materials` has pairs of a body and what it is made of; a later one displaces an earlier one.
    pub(super) fn with_materials(
        given: &Surface,
        materials: &[(usize, Material)],
        planes: &[Plane],
    ) -> Result<Self, Refusal> {
        let cast = Cast::new(given, materials)?;
        let mut first_failure = None;
        for partition in
            Partition::candidates(given, &cast.fillings).map_err(|error| Refusal::from(&error))?
        {
            let attempt = |partition: Partition| {
                let [narrow, wide] = partition.gaps;
                cast.arrange(&partition, planes, narrow).or_else(|_| cast.arrange(&partition, planes, wide))
            };
            match partition.map_err(|error| Refusal::from(&error)).and_then(attempt) {
                Err(failure @ Refusal::Uniting { .. }) => _ = first_failure.get_or_insert(failure),
                outcome => return outcome,
            }
        }
        Err(first_failure.unwrap_or_else(|| nurbs_geom::Error::Empty.into()))
    }

    /// With the scene of this draft, whose tiles name this one's groups and regions. Those that are left without tiles go.
    fn sewn(self, given: &Surface, mut draft: Draft) -> Result<Self, Refusal> {
        draft.trim()?;
        let mut places: Vec<Option<usize>> = vec![None; self.groups.len()];
        for tile in &draft.tiles {
            let is_material = tile.body >= self.ungrounded;
            let place = if is_material { 2 } else { usize::from(draft.touched_plane(tile, true).is_some()) };
            places[tile.body] = places[tile.body].max(Some(place));
        }
        let mut order: Vec<usize> = (0..places.len()).filter(|&group| places[group].is_some()).collect();
        order.sort_by_key(|&group| places[group]);
        let numbers: BTreeMap<usize, usize> = order.iter().copied().zip(0..).collect();
        draft.tiles.iter_mut().for_each(|tile| tile.body = numbers[&tile.body]);
        Ok(Self {
            scene: draft.sew(Some(given))?,
            groups: order.iter().map(|&group| self.groups[group].clone()).collect(),
            ungrounded: places.iter().filter(|&&place| place == Some(0)).count(),
            ..self
        })
    }
}

fn refusal(defect: &Defect) -> Refusal {
    Refusal::Uniting { faces: vec![defect.place().face], reason: defect.to_string() }
}

fn draft(
    given: &Surface,
    tiles: Vec<Tile>,
    planes: &[Plane],
    [gap, deviation]: [f64; 2],
) -> Result<Draft, Refusal> {
    let tolerance = (IN_PLANE * given.diameter()).max(2.0 * (given.largest_gap() + deviation));
    let mirrors = Mirrors::new(planes, tolerance)?;
    Ok(Draft {
        tiles,
        face_count: given.face_count(),
        mirrors,
        sunk: None,
        gap: gap.max(3.0 * tolerance),
        deviation,
    })
}

/// The part that each given body plays.
struct Cast<'a> {
    given: &'a Surface,
    /// A material's medium is the number of the first entry with the same one.
    fillings: Vec<Filling>,
    is_closed: Vec<bool>,
    body_of_face: Vec<usize>,
    materials: &'a [(usize, Material)],
}

impl<'a> Cast<'a> {
    fn new(given: &'a Surface, materials: &'a [(usize, Material)]) -> Result<Self, Refusal> {
        let count = given.body_count();
        let (mut is_closed, mut body_of_face) = (vec![true; count], vec![0; given.face_count()]);
        for patch in 0..given.patches().len() {
            is_closed[given.body_of(patch)] &= given.shell_is_closed(given.shell_of(patch));
            body_of_face[given.face_of(patch)] = given.body_of(patch);
        }
        // Solid walls displace sheets, and these the materials; of two walls the first stays.
        let rank = |body: usize| materials.len() + count * (1 + usize::from(is_closed[body])) - body;
        let mut fillings: Vec<Filling> =
            (0..count).map(|body| Filling { medium: WALL, rank: rank(body) }).collect();
        for (index, &(body, material)) in materials.iter().enumerate() {
            let refuse = |reason: String| Err(Refusal::Material { index, reason });
            let number = body.saturating_add(1);
            if body >= count {
                return refuse(format!("there is no body {number}; the geometry has {count}"));
            } else if !is_closed[body] {
                return refuse(format!("body {number} is an open sheet, which has no inside to fill"));
            } else if fillings[body].medium != WALL {
                return refuse(format!("body {number} has a material already"));
            }
            let medium = materials[..index].iter().position(|earlier| earlier.1 == material).unwrap_or(index);
            fillings[body] = Filling { medium, rank: index };
        }
        Ok(Self { given, fillings, is_closed, body_of_face, materials })
    }

    fn is_wall(&self, body: usize) -> bool {
        self.fillings[body].medium == WALL
    }

    fn arrange(&self, partition: &Partition, planes: &[Plane], gap: f64) -> Result<Arranged, Refusal> {
        let is_between_walls = |pair: &[usize; 2]| pair.iter().all(|&body| self.is_wall(body));
        let contacts: Vec<[usize; 2]> = partition.contacts.iter().copied().filter(is_between_walls).collect();
        let mut groups = self.walls_that_touch(&contacts);
        let ungrounded = groups.len();
        groups.extend((0..self.fillings.len()).filter(|&body| !self.is_wall(body)).map(|body| vec![body]));
        let mut group_of = vec![0; self.fillings.len()];
        for (group, bodies) in groups.iter().enumerate() {
            bodies.iter().for_each(|&body| group_of[body] = group);
        }

        let mut media: Vec<Option<usize>> =
            partition.patches.iter().flat_map(|patch| [patch.ahead, patch.behind]).collect();
        media.retain(|&medium| medium != Some(WALL));
        media.sort_unstable();
        media.dedup();
        let region = |medium: Option<usize>| media.partition_point(|&other| other < medium);
        let mut tiles = Vec::new();
        for patch in &partition.patches {
            let body = self.body_of_face[patch.face];
            let behind = match patch.behind {
                Some(WALL) => Behind::Solid,
                medium if self.is_closed[body] => Behind::Interface(region(medium)),
                medium if medium != patch.ahead => Behind::Screen(region(medium)),
                _ => self.check_apart(body).map(|()| Behind::Sheet)?,
            };
            let site = Site { ahead: region(patch.ahead), behind, flush: None };
            tiles.push(Tile::new(&patch.mapping, patch.face, group_of[body], site)?);
        }
        let materials = media.iter().map(|medium| medium.map(|index| self.materials[index].1)).collect();
        let unsewn = Arranged { scene: Scene::plain(self.given), groups, ungrounded, contacts, materials };
        unsewn.sewn(self.given, draft(self.given, tiles, planes, [gap, partition.deviation])?)
    }

    /// Refuses a sheet that has a part within one medium, and touches another body.
    fn check_apart(&self, sheet: usize) -> Result<(), Refusal> {
        for defect in self.given.defects() {
            if let Defect::Touching { place, other_face, .. } = *defect
                && [place.face, other_face].iter().any(|&face| self.body_of_face[face] == sheet)
            {
                let reason = format!(
                    "body {} is an open sheet that touches another body at {}; it must lie wholly on the surface of a material, or \
                     touch nothing, or else be given a thickness",
                    sheet + 1,
                    place.position
                );
                return Err(Refusal::Uniting { faces: vec![place.face, other_face], reason });
            }
        }
        Ok(())
    }

    fn walls_that_touch(&self, contacts: &[[usize; 2]]) -> Vec<Vec<usize>> {
        let mut leaders: Vec<usize> = (0..self.fillings.len()).collect();
        for pair in contacts {
            let [a, b] = pair.map(|body| leaders[body]);
            leaders.iter_mut().filter(|leader| **leader == a.max(b)).for_each(|leader| *leader = a.min(b));
        }
        let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for body in (0..leaders.len()).filter(|&body| self.is_wall(body)) {
            groups.entry(leaders[body]).or_default().push(body);
        }
        groups.into_values().collect()
    }
}
