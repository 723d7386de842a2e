//! A first look at a patch on one grid: its rough size, and whether it is folded.
//!
//! Across a fold the normal jumps to its opposite, while round a tight bend it turns. Bisection between two
//! samples with opposed normals tells them apart. A fold on a curved patch opens into a tight loop, so a
//! patch with tight bends is also searched for points where it passes through itself.

use crate::mapping::piece_ends;
use crate::search::{Aabb, BoxTree, Tile, approach};
use crate::{Mapping, SurfacePoint, Vec3};

/// Normals with a smaller cosine than this are opposite. A sharper ridge inside a patch counts as a fold.
const OPPOSITE: f64 = -0.99999;
const BISECTIONS: usize = 16;
/// A fold over less than this part of a patch is a wiggle of the kind that fitted surfaces have.
const WIGGLE: f64 = 1e-5;
/// The same for a loop, whose area is known less well.
const SMALL_LOOP: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Survey {
    /// The box round the samples.
    pub(crate) bounds: Aabb,
    /// The length of the longest parameter line in each direction.
    pub(crate) lengths: [f64; 2],
    /// A rough area.
    pub(crate) area: f64,
    /// A point on a fold, and the area that lies the wrong way round.
    pub(crate) fold: Option<([f64; 2], f64)>,
}

impl Survey {
    /// Fails with the parameters of a point that is not finite.
    pub(crate) fn new(mapping: &dyn Mapping) -> Result<Self, [f64; 2]> {
        let lines = [0, 1].map(|direction| grid_line(mapping, direction));
        let mut points = Vec::new();
        mapping.evaluate_grid(&lines[0], &lines[1], &mut points);
        let grid =
            Grid { mapping, normals: points.iter().map(|p| p.du.cross(p.dv)).collect(), points, lines };
        let is_finite =
            |k: usize| (grid.points[k].position.norm_squared() + grid.normals[k].norm_squared()).is_finite();
        if let Some(k) = (0..grid.points.len()).find(|&k| !is_finite(k)) {
            return Err(grid.parameters(k));
        }
        let weights = grid.lines.each_ref().map(|t| {
            (0..t.len())
                .map(|i| 0.5 * (t[(i + 1).min(t.len() - 1)] - t[i.saturating_sub(1)]))
                .collect::<Vec<_>>()
        });
        let cells = weights[1].iter().flat_map(|wv| weights[0].iter().map(move |wu| wu * wv));
        let areas: Vec<f64> = cells.zip(&grid.normals).map(|(cell, normal)| cell * normal.norm()).collect();
        let area = areas.iter().sum();
        let bounds = Aabb::around(grid.points.iter().map(|point| point.position));
        let reversed = |is_fold: &dyn Fn(usize, usize) -> Option<[f64; 2]>, least: f64| {
            let folds =
                [0, 1].into_iter().filter_map(|direction| grid.fold(direction, &areas, area, is_fold));
            folds.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|fold| fold.1 > least * area)
        };
        let fold = reversed(&|a, b| grid.reversal(a, b), WIGGLE).or_else(|| {
            let (_, size) = reversed(&|a, _| Some(grid.parameters(a)), SMALL_LOOP)?;
            Some((grid.crossing(1e-10 * bounds.diagonal() + bounds.rounding())?, size))
        });
        Ok(Self { bounds, lengths: [0, 1].map(|direction| grid.longest_line(direction)), area, fold })
    }
}

/// Both ends and the Chebyshev points of each smooth piece, fewer if there are many pieces.
fn grid_line(mapping: &dyn Mapping, direction: usize) -> Vec<f64> {
    let ends = piece_ends(mapping, direction);
    let degree = mapping.as_nurbs().map_or(4, |patch| patch.knots()[direction].degree());
    let count = (14 / (ends.len() - 1)).max(2 * degree);
    let nodes =
        (0..count).map(|i| 0.5 - 0.5 * (std::f64::consts::PI * (i as f64 + 0.5) / count as f64).cos());
    let nodes: Vec<f64> = nodes.collect();
    let inner = ends.windows(2).flat_map(|piece| nodes.iter().map(|x| piece[0] + x * (piece[1] - piece[0])));
    [0.0].into_iter().chain(inner).chain([1.0]).collect()
}

struct Grid<'a> {
    mapping: &'a dyn Mapping,
    lines: [Vec<f64>; 2],
    points: Vec<SurfacePoint>,
    normals: Vec<Vec3>,
}

impl Grid<'_> {
    fn parameters(&self, index: usize) -> [f64; 2] {
        [self.lines[0][index % self.lines[0].len()], self.lines[1][index / self.lines[0].len()]]
    }

    /// The indices on each grid line that runs in a direction.
    fn scan(&self, direction: usize) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
        let (strides, count) = ([1, self.lines[0].len()], self.lines[direction].len());
        let line =
            move |j: usize| (0..count).map(move |i| i * strides[direction] + j * strides[1 - direction]);
        (0..self.lines[1 - direction].len()).map(line)
    }

    fn longest_line(&self, direction: usize) -> f64 {
        let chord = |(a, b): (usize, usize)| self.points[a].position.distance(self.points[b].position);
        self.scan(direction).map(|line| line.clone().zip(line.skip(1)).map(chord).sum()).fold(0.0, f64::max)
    }

    /// Adds up, line by line, the smaller of the areas on the two sides of folds. `is_fold` judges two
    /// neighbours with opposed normals.
    fn fold(
        &self,
        direction: usize,
        areas: &[f64],
        total: f64,
        is_fold: &dyn Fn(usize, usize) -> Option<[f64; 2]>,
    ) -> Option<([f64; 2], f64)> {
        let floor = (1e-7 * total).powi(2);
        let (mut reversed, mut worst) = (0.0, None);
        // A side may double back, where a tube is pinched shut.
        for line in self.scan(direction).skip(1).take(self.lines[1 - direction].len() - 2) {
            let (mut sides, mut side, mut crossing, mut previous) = ([0.0; 2], 0, None, None::<usize>);
            for k in line.filter(|&k| self.normals[k].norm_squared() > floor) {
                if let Some(last) = previous.replace(k)
                    && self.normals[last].dot(self.normals[k]) < 0.0
                    && let Some(at) = is_fold(last, k)
                {
                    (side, crossing) = (1 - side, Some(at));
                }
                sides[side] += areas[k];
            }
            let smaller = sides[0].min(sides[1]);
            reversed += smaller;
            if smaller > worst.map_or(0.0, |(_, area)| area) {
                worst = crossing.map(|at| (at, smaller));
            }
        }
        worst.map(|(at, _)| (at, reversed))
    }

    /// A point where the interior of the patch passes through itself at an angle.
    fn crossing(&self, contact: f64) -> Option<[f64; 2]> {
        // The outermost cells are left out, as sides meet at seams and poles.
        let [us, vs] = self.lines.each_ref().map(|line| &line[1..line.len() - 1]);
        let cells = vs.windows(2).flat_map(|v| us.windows(2).map(|u| [[u[0], u[1]], [v[0], v[1]]]));
        let tiles: Vec<Tile> = cells.map(|rectangle| Tile::new(0, self.mapping, rectangle)).collect();
        let tree = BoxTree::new(tiles.iter().map(|tile| tile.aabb));
        tiles.iter().enumerate().find_map(|(first, a)| {
            let mut found = None;
            tree.meeting(&a.aabb, |second| {
                let b = &tiles[second];
                let is_neighbour = (0..2).all(|k| {
                    a.rectangle[k][0] <= b.rectangle[k][1] && b.rectangle[k][0] <= a.rectangle[k][1]
                });
                if found.is_some() || second <= first || is_neighbour || a.obb.is_apart_from(&b.obb, 0.0) {
                    return;
                }
                found = approach([(a, self.mapping), (b, self.mapping)], contact).and_then(|(at, foot)| {
                    let [p, q] = [at, foot.parameters].map(|[u, v]| self.mapping.evaluate(u, v));
                    let between = self
                        .mapping
                        .evaluate(0.5 * (at[0] + foot.parameters[0]), 0.5 * (at[1] + foot.parameters[1]));
                    // A span of no width also has one point at two parameters.
                    let is_loop = between.position.distance(p.position) > 1e3 * contact;
                    (is_loop && p.normal().cross(q.normal()).norm() > 1e-3).then_some(at)
                });
            });
            found
        })
    }

    /// Where the normal jumps to its opposite between two samples, if it does.
    fn reversal(&self, a: usize, b: usize) -> Option<[f64; 2]> {
        let mut ends = [a, b].map(|k| (self.parameters(k), self.normals[k].normalized()));
        for _ in 0..BISECTIONS {
            // Not the middle, which by symmetry is often the fold itself, where there is no normal.
            let at = [0, 1].map(|k| ends[0].0[k] + 0.47 * (ends[1].0[k] - ends[0].0[k]));
            let normal = self.mapping.evaluate(at[0], at[1]).normal();
            ends[usize::from(normal.dot(ends[1].1) > normal.dot(ends[0].1))] = (at, normal);
            if ends[0].1.dot(ends[1].1) > 0.0 {
                return None;
            }
        }
        (ends[0].1.dot(ends[1].1) < OPPOSITE).then_some(ends[0].0)
    }
}
