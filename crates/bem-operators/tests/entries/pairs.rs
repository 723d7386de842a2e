//! Random pairs of curved rational patches, with random meshes and in random orientations.

use bem_operators::{Mesh, Space};
use nurbs_geom::{KnotVector, Mapping, NurbsPatch, Surface, Vec3};

use crate::elementary::Random;
use crate::sheet::{Axis, Sheet};

/// How the trial patch lies to the test patch.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Contact {
    /// They are the same.
    Identical,
    /// They are the same, and one side is a point.
    Pole,
    /// They share a pole, and an edge from there.
    SharedPole,
    /// It starts, at an angle, on a whole edge.
    Edge,
    /// The same, but the edge has another parametrisation on it.
    SkewEdge,
    /// It starts on a part of an edge.
    PartOfAnEdge,
    /// It starts this far from an edge.
    Slit(f64),
    /// It starts in a corner.
    Vertex,
    /// It is a copy, this far above.
    Above(f64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Knots {
    Uniform,
    /// Moved at random, so that no two sides match.
    Random,
    /// The same, and doubled.
    Repeated,
    /// Each element is a fifth of the one before, toward the contact.
    Graded,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) contact: Contact,
    /// The patches' extent in the second direction; it is about 1 in the first.
    pub(crate) width: f64,
    pub(crate) knots: Knots,
    /// On each patch, in each direction.
    pub(crate) elements: [usize; 2],
}

/// A biquadratic patch, and where it lies in the plane before it is turned.
struct Placed {
    patch: NurbsPatch,
    ranges: [[f64; 2]; 2],
    skew: f64,
}

impl Placed {
    fn new(ranges: [[f64; 2]; 2], mut control: impl FnMut(usize, usize) -> (Vec3, f64)) -> Self {
        let (points, weights) = (0..9).map(|n| control(n % 3, n / 3)).unzip();
        let knots = [(); 2].map(|()| KnotVector::uniform(2, 1).unwrap());
        Self { patch: NurbsPatch::new(knots, points, weights).unwrap(), ranges, skew: 1.0 }
    }

    fn turned_at_random(&self, random: &mut Random) -> NurbsPatch {
        let mut patch = if random.coin() { self.patch.transposed() } else { self.patch.clone() };
        for direction in 0..2 {
            patch = if random.coin() { patch.reversed(direction) } else { patch };
        }
        patch
    }

    /// The axes of the same patch after it has been turned, here and by the sewing.
    fn axes_of(&self, turned: &dyn Mapping) -> [Axis; 2] {
        let candidate = |n: usize| {
            [0, 1].map(|d| Axis {
                own: d ^ (n / 4),
                range: self.ranges[d],
                is_reversed: (n >> d) & 1 == 1,
                skew: [1.0, self.skew][d],
            })
        };
        let fits = |axes: &[Axis; 2]| {
            let (at, mut own) = ([0.2, 0.4], [0.0; 2]);
            for (axis, at) in axes.iter().zip(at) {
                own[axis.own] = if axis.is_reversed { 1.0 - at } else { at };
            }
            turned.evaluate(own[0], own[1]).position.distance(self.patch.evaluate(at[0], at[1]).position)
                < 1e-12
        };
        (0..8).map(candidate).find(fits).expect("the sewing only turns patches")
    }
}

const UNIT: [f64; 2] = [0.0, 1.0];

impl Shape {
    pub(crate) fn is_touching(&self) -> bool {
        !matches!(self.contact, Contact::Slit(_) | Contact::Above(_))
    }

    pub(crate) fn has_pole(&self) -> bool {
        matches!(self.contact, Contact::Pole | Contact::SharedPole)
    }

    /// The test and the trial sheet.
    pub(crate) fn sheets(&self, degree: usize, random: &mut Random) -> [Sheet; 2] {
        let test = self.test_patch(random);
        let trial = self.trial_patch(&test.patch, random);
        let placed: Vec<Placed> = [test].into_iter().chain(trial).collect();
        let surface =
            Surface::from_patches(placed.iter().map(|placed| placed.turned_at_random(random)).collect())
                .unwrap();
        let axes: Vec<_> =
            placed.iter().zip(surface.patches()).map(|(placed, turned)| placed.axes_of(&**turned)).collect();
        let mut mesh = Mesh::new(&surface);
        for (patch, axes) in axes.iter().enumerate() {
            for direction in 0..2 {
                self.cut(&mut mesh, patch, direction, axes[direction], degree, random);
            }
        }
        let space = Space::new(mesh, degree).unwrap();
        let has_pole = self.has_pole();
        [0, placed.len() - 1].map(|patch| Sheet { space: space.clone(), patch, axes: axes[patch], has_pole })
    }

    fn noise(&self, random: &mut Random) -> Vec3 {
        Vec3::new(random.between(-0.05, 0.05), random.between(-0.05, 0.05), random.between(-0.1, 0.1))
            * self.width.min(1.0)
    }

    fn test_patch(&self, random: &mut Random) -> Placed {
        let arch = random.between(0.1, 0.2);
        Placed::new([UNIT; 2], |i, j| {
            let (s, t) = (0.5 * i as f64, 0.5 * j as f64);
            let point = match self.contact {
                _ if self.has_pole() && i == 0 => Vec3::ZERO,
                _ if self.has_pole() => {
                    (Vec3::new([1.0, 1.3, 1.0][j], (t - 0.5) * self.width, -arch * s) + self.noise(random))
                        * s
                }
                _ => Vec3::new(s, t * self.width, [0.0, arch, 0.0][i]) + self.noise(random),
            };
            (point, 1.0 + random.between(-0.08, 0.08) * self.width.min(1.0))
        })
    }

    fn trial_patch(&self, test: &NurbsPatch, random: &mut Random) -> Option<Placed> {
        let (angle, length) = (random.between(-1.2, 1.2), random.between(0.6, 1.1));
        let (away, beyond) = (Vec3::new(angle.cos(), 0.0, angle.sin()), [1.0, 1.0 + length]);
        let mut from_the_edge = |range: [f64; 2], gap: f64, skew: f64| {
            let part = test.restrict(UNIT, range).unwrap();
            let placed = Placed::new([beyond, range], |i, j| {
                let noise = self.noise(random) * (0.5 * i as f64 * (range[1] - range[0]));
                let point = part.points()[3 * j + 2] + away * (gap + 0.5 * i as f64 * length) + noise;
                (point, part.weights()[3 * j + 2] * skew.powi(j as i32))
            });
            Placed { skew, ..placed }
        };
        Some(match self.contact {
            Contact::Identical | Contact::Pole => return None,
            Contact::SharedPole => Placed::new([UNIT, [1.0, 2.0]], |i, j| {
                let (edge, (sin, cos)) = (test.points()[6 + i], (0.4 * j as f64).sin_cos());
                let turned = Vec3::new(cos * edge.x - sin * edge.y, sin * edge.x + cos * edge.y, edge.z);
                (turned, test.weights()[6 + i])
            }),
            Contact::Edge => from_the_edge(UNIT, 0.0, 1.0),
            Contact::SkewEdge => from_the_edge(UNIT, 0.0, 1.25),
            Contact::PartOfAnEdge => from_the_edge([0.23, 0.81], 0.0, 1.0),
            Contact::Slit(gap) => from_the_edge(UNIT, gap, 1.0),
            Contact::Vertex => Placed::new([beyond, [1.0, 2.0]], |i, j| {
                let step = away * (0.5 * i as f64 * length) + Vec3::Y * (0.5 * j as f64 * self.width);
                (test.points()[8] + step + self.noise(random) * f64::from(i + j > 0), 1.0)
            }),
            Contact::Above(gap) => Placed::new([UNIT; 2], |i, j| {
                (test.points()[3 * j + i] + Vec3::Z * gap, test.weights()[3 * j + i])
            }),
        })
    }

    fn cut(
        &self,
        mesh: &mut Mesh,
        patch: usize,
        direction: usize,
        axis: Axis,
        degree: usize,
        random: &mut Random,
    ) {
        let count = self.elements[direction];
        for n in 1..count {
            let at = match self.knots {
                Knots::Uniform => n as f64 / count as f64,
                Knots::Random | Knots::Repeated => (n as f64 + random.between(-0.35, 0.35)) / count as f64,
                Knots::Graded if patch == 0 => 1.0 - 0.2_f64.powi(n as i32),
                Knots::Graded => 0.2_f64.powi(n as i32),
            };
            let regularity = if matches!(self.knots, Knots::Repeated) { degree - 1 } else { degree };
            mesh.insert_with_regularity(
                patch,
                axis.own,
                if axis.is_reversed { 1.0 - at } else { at },
                regularity,
            )
            .unwrap();
        }
    }
}
