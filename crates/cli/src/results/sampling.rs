//! Sampling patches, and the solution on them, for pictures.

use isobem::nurbs_geom::{Mapping, SurfacePoint};
use isobem::{Complex64, Domain, Solution, Surface};

use crate::case::Boundary;
use crate::expression::Expression;

const STEPS: usize = 24;

/// How far a patch runs and turns along one parameter, from 0 up to each of some equal steps.
pub(crate) struct Profile {
    lengths: [f64; STEPS + 1],
    angles: [f64; STEPS + 1],
}

impl Profile {
    pub(crate) fn new(patch: &dyn Mapping, direction: usize) -> Self {
        // Just inside the sides, where even a pole has a tangent and a normal.
        let along: [f64; STEPS + 1] =
            std::array::from_fn(|n| (n as f64 / STEPS as f64).clamp(1e-6, 1.0 - 1e-6));
        let (mut lengths, mut angles, mut line) = ([0.0_f64; STEPS + 1], [0.0_f64; STEPS + 1], Vec::new());
        for across in [[0.02], [0.5], [0.98]] {
            let [us, vs]: [&[f64]; 2] = if direction == 0 { [&along, &across] } else { [&across, &along] };
            patch.evaluate_grid(us, vs, &mut line);
            for (n, (a, b)) in line.iter().zip(&line[1..]).enumerate() {
                let turn = a.tangent(direction).angle(b.tangent(direction)).max(a.normal().angle(b.normal()));
                lengths[n + 1] = lengths[n + 1].max(a.position.distance(b.position));
                angles[n + 1] = angles[n + 1].max(turn);
            }
        }
        for n in 0..STEPS {
            lengths[n + 1] += lengths[n];
            angles[n + 1] += angles[n];
        }
        Self { lengths, angles }
    }

    /// The angle turned from 0 to `t`.
    pub(crate) fn angle_to(&self, t: f64) -> f64 {
        let step = ((t * STEPS as f64) as usize).min(STEPS - 1);
        self.angles[step] + (t * STEPS as f64 - step as f64) * (self.angles[step + 1] - self.angles[step])
    }

    /// Parameters from 0 to 1, between which the patch runs and turns by no more than about this much.
    pub(crate) fn division(&self, length: f64, angle: f64) -> Vec<f64> {
        let mut cost = [0.0; STEPS + 1];
        for n in 0..STEPS {
            let [run, turn] = [&self.lengths, &self.angles].map(|sums| sums[n + 1] - sums[n]);
            cost[n + 1] = cost[n] + (run / length).max(turn / angle).max(1e-9);
        }
        let count = cost[STEPS].ceil().clamp(1.0, 1000.0) as usize;
        let inner = (1..count).map(|node| {
            let goal = cost[STEPS] * node as f64 / count as f64;
            let step = cost.partition_point(|&sum| sum <= goal).clamp(1, STEPS) - 1;
            (step as f64 + (goal - cost[step]) / (cost[step + 1] - cost[step])) / STEPS as f64
        });
        [0.0].into_iter().chain(inner).chain([1.0]).collect()
    }
}

/// A solution on its surface. No integral is needed: the field there is either given or one of the densities.
pub(crate) struct Trace<'a> {
    pub(crate) solution: &'a Solution,
    /// The field on each face that has it prescribed.
    given: Vec<Option<&'a Expression>>,
}

impl<'a> Trace<'a> {
    /// The total field, and the densities of the single and the double layer.
    pub(crate) const NAMES: [&'static str; 3] = ["u", "sigma", "mu"];

    pub(crate) fn new(solution: &'a Solution, boundaries: &'a [Boundary]) -> Self {
        let mut given = vec![None; solution.surface().face_count()];
        for boundary in boundaries {
            boundary.faces.iter().for_each(|&face| given[face] = boundary.dirichlet());
        }
        Self { solution, given }
    }

    /// With the first body at the first of the potentials, and all others at the second.
    pub(crate) fn of_conductors(solution: &'a Solution, potentials: &'a [Expression; 2]) -> Self {
        let (surface, mut trace) = (solution.surface(), Self::new(solution, &[]));
        for patch in 0..surface.patches().len() {
            trace.given[surface.face_of(patch)] = Some(&potentials[usize::from(surface.body_of(patch) > 0)]);
        }
        trace
    }

    pub(crate) fn surface(&self) -> &Surface {
        self.solution.surface()
    }

    /// Which of [`Self::NAMES`] the solution has.
    pub(crate) fn present(&self) -> impl Iterator<Item = usize> {
        let [sigma, mu] = self.solution.coefficients().map(|density| density.is_some());
        (0..3).filter(move |&index| [true, sigma, mu][index])
    }

    /// The three quantities on a grid of parameters, `us` fastest. A hard sheet has a different field on each side,
    /// so there `u` is not a number.
    pub(crate) fn sample(&self, patch: usize, us: &[f64], vs: &[f64]) -> Vec<[Complex64; 3]> {
        let (solution, surface) = (self.solution, self.surface());
        let given = self.given[surface.face_of(patch)].map(|expression| {
            let mut points = Vec::new();
            surface.patches()[patch].evaluate_grid(us, vs, &mut points);
            expression.evaluate(
                &points,
                |point: &SurfacePoint| [point.position, point.normal()],
                solution.into(),
            )
        });
        let side = match (surface.shell_is_closed(surface.shell_of(patch)), solution.domain()) {
            (false, _) => f64::NAN,
            (true, Domain::Exterior) => 1.0,
            (true, Domain::Interior) => -1.0,
        };
        let at = |(index, parameters): (usize, [f64; 2])| {
            let densities = solution.densities_at(patch, parameters);
            let field = solution.value_on(patch, parameters).or(given.as_ref().map(|values| values[index]));
            let field = field.unwrap_or(densities.double_layer * side);
            [field, densities.single_layer, densities.double_layer]
        };
        vs.iter().flat_map(|&v| us.iter().map(move |&u| [u, v])).enumerate().map(at).collect()
    }
}
