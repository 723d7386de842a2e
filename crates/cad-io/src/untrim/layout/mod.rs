//! Cutting a plane region into a few well-shaped quadrilaterals and triangles.
//!
//! The pieces need not match along their sides, so the region is simply cut in two by a straight line,
//! again and again, until every piece has a good Coons map. [`cuts`] ranks the possible cuts by a guess.
//! Unless the region is very large, each of the best few is then carried through to the end by guesses alone, and
//! the one with the cheapest outcome is taken.

mod cuts;
mod quad;
mod ray;
mod region;
mod segment;

use std::f64::consts::FRAC_PI_2;

use nurbs_geom::Vec3;

pub(super) use quad::Quad;
use quad::Rated;
pub(super) use region::{Region, Ring};
pub(super) use segment::Segment;

/// How many cuts in a row may fail to make a piece simpler before it is given up.
const PATIENCE: usize = 7;

/// What the layout must know of the surface.
pub(super) struct Rules {
    /// The distance within which points coincide.
    pub tolerance: f64,
    /// The direction and coordinate of each line that is a single point of the surface.
    pub poles: Vec<(usize, f64)>,
    /// Whether every piece will be exact, and not just rectangles.
    pub is_flat: bool,
    /// Whether a region with many holes is cut in half between them, which is faster and makes more pieces.
    pub halves_at_aisles: bool,
}

impl Rules {
    fn pole_at(&self, point: Vec3) -> Option<usize> {
        self.poles.iter().position(|&(direction, at)| (point[direction] - at).abs() <= self.tolerance)
    }
}

/// The pieces of a region, or a point near which none could be found.
pub(super) fn quadrangulate(region: Region, rules: &Rules) -> Result<Vec<Quad>, Vec3> {
    let mut planner = Planner { rules, effort: 10_000 };
    let pieces = planner.plan(vec![Task { region, stalls: 0 }], true, f64::INFINITY)?;
    Ok(pieces.into_iter().map(|piece| piece.quad).collect())
}

#[derive(Clone)]
struct Task {
    region: Region,
    /// How many of the cuts that made it brought no progress.
    stalls: usize,
}

impl Task {
    fn complexity(&self) -> usize {
        cuts::side_count(&self.region) + 4 * (self.region.rings.len() - 1)
    }
}

enum Step {
    Fill(Vec<Rated>),
    Cut(Vec<Task>),
}

struct Planner<'a> {
    rules: &'a Rules,
    /// How many more steps may be spent on looking ahead.
    effort: usize,
}

fn total(pieces: &[Rated]) -> f64 {
    pieces.iter().map(|piece| piece.cost).sum()
}

impl Planner<'_> {
    /// Carries out the tasks, giving up once the pieces cost more than `bound`.
    fn plan(&mut self, mut tasks: Vec<Task>, look_ahead: bool, bound: f64) -> Result<Vec<Rated>, Vec3> {
        let most_steps = 200 + 20 * tasks.iter().map(Task::complexity).sum::<usize>();
        let (mut pieces, mut cost, mut steps) = (Vec::new(), 0.0, 0);
        while let Some(task) = tasks.pop() {
            steps += 1;
            let is_hopeless = steps > most_steps || cost + (tasks.len() + 1) as f64 > bound;
            match if is_hopeless { None } else { self.step(&task, look_ahead) } {
                Some(Step::Fill(more)) => {
                    cost += total(&more);
                    pieces.extend(more);
                }
                Some(Step::Cut(parts)) => tasks.extend(parts),
                None => return Err(task.region.rings[0].segments[0].ends[0]),
            }
        }
        Ok(pieces)
    }

    fn step(&mut self, task: &Task, look_ahead: bool) -> Option<Step> {
        let (rules, complexity) = (self.rules, task.complexity());
        let breadth = match complexity {
            _ if !look_ahead => {
                self.effort = self.effort.saturating_sub(1);
                0
            }
            // A piece on which guesses make no progress is small, and may be lost without a closer look.
            _ if self.effort == 0 && task.stalls == 0 => 0,
            ..=80 => 8,
            _ => 0,
        };
        let mut filling = None;
        if let [ring] = &task.region.rings[..] {
            if let Some(pieces) = Quad::butterfly(ring, rules) {
                return Some(Step::Fill(pieces));
            }
            filling = Quad::filling(ring, rules);
            // No cut can widen a sharp corner, so one excuses as much shear as it has itself.
            let sharpest = ring.angles.iter().copied().fold(FRAC_PI_2, f64::min);
            let is_good = |piece: &Rated| piece.sine >= (0.7 * sharpest.sin()).min(0.3) || task.stalls >= 3;
            if let Some(piece) =
                filling.take_if(|piece| is_good(piece) && (breadth == 0 || piece.cost <= 2.0))
            {
                return Some(Step::Fill(vec![piece]));
            }
        }

        let cuts = if task.stalls < PATIENCE { cuts::ranked(&task.region, rules) } else { Vec::new() };
        let mut outcomes = cuts.into_iter().filter_map(|cut| {
            let parts = task.region.cut(cut, rules.tolerance.min(1e-5 * task.region.size()));
            let is_sound = parts.iter().all(|part| part.rings[0].area() > 0.0 && part.area() > 0.0);
            let task_for = |region| {
                let part = Task { region, stalls: task.stalls };
                Task {
                    stalls: task.stalls + usize::from(part.complexity() >= complexity && complexity <= 6),
                    ..part
                }
            };
            is_sound.then(|| parts.into_iter().map(task_for).collect::<Vec<Task>>())
        });
        let mut best = filling.map(|piece| (piece.cost, Step::Fill(vec![piece])));
        if breadth == 0 {
            return outcomes.next().map(Step::Cut).or(best.map(|best| best.1));
        }
        let mut fallback = None;
        for (rank, parts) in outcomes.enumerate() {
            if rank >= breadth && (best.is_some() || self.effort == 0) {
                break;
            }
            let bound = best.as_ref().map_or(f64::INFINITY, |best| best.0);
            match self.plan(parts.clone(), false, bound).map(|pieces| total(&pieces)) {
                Ok(cost) if cost < bound - 1e-6 => best = Some((cost, Step::Cut(parts))),
                _ => fallback = fallback.or(Some(Step::Cut(parts))),
            }
        }
        best.map(|best| best.1).or(fallback)
    }
}
