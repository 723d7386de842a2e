//! How far solved fields miss their boundary conditions, element by element.
//!
//! Each side of an interface is a wall with a given flux, and misses that. The two sides' values miss each other, which counts as
//! a Dirichlet condition in the two media in series. In a medium with the coefficient `a`, an error has `a` times the energy.

use std::ops::ControlFlow;

use bem_operators::{BoundaryPoint, Helmholtz, Laplace, TraceRequest, Traces};
use num_complex::Complex64;
use nurbs_geom::Interface;
use rayon::prelude::*;

use super::analysis::{Analysis, Axis, Gap, Residual};
use super::{Element, Elements};
use crate::error::Error;
use crate::excitation::Excitation;
use crate::formulation::Treatment;
use crate::measure::Gaps;
use crate::scene::SHARP_ANGLE;
use crate::solution::Solution;
use crate::solve::{Job, Layout};

/// The places in an element at which a gap is measured, unless at the first it is within this share of that in the middle.
const NEAR_THE_CORNERS: [[f64; 2]; 4] = [[0.1, 0.1], [0.9, 0.1], [0.1, 0.9], [0.9, 0.9]];
const PARALLEL: f64 = 0.01;

/// Measures residuals on one discretisation.
pub(crate) struct Residuals<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) layout: &'a Layout,
    pub(crate) elements: &'a Elements,
    /// The relative accuracy of the samples.
    pub(crate) tolerance: f64,
    pub(crate) monitor: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync),
}

type Fields<'a> = &'a [(&'a Excitation, &'a Solution)];

/// For each field, its samples on one side of a piece, in the order of those on the front.
type Samples = Vec<Vec<Complex64>>;

/// One condition on one piece.
struct Miss {
    samples: Samples,
    /// `|λ|`; none for a condition on the value.
    admittance: Option<f64>,
    /// The factor on its energy.
    weight: f64,
    gaps: Vec<Option<Gap>>,
}

impl Residuals<'_> {
    /// For each field, its residual on each element.
    pub(crate) fn measure(&self, fields: Fields<'_>) -> Result<Vec<Vec<Residual>>, Error> {
        let (space, walls) = (&self.layout.space.splines, &self.layout.scheme.walls);
        let axes: Vec<[Axis; 2]> =
            (0..space.patch_count()).map(|piece| space.knots(piece).map(Axis::new)).collect();
        let facings = self.job.problem.scene.facings_in(space);
        let request = |side: usize, [value, derivative]: [Complex64; 2]| {
            let mut parameters = axes[facings[side].patch].each_ref().map(|axis| axis.parameters.clone());
            parameters.rotate_left(usize::from(facings[side].is_back));
            TraceRequest {
                parameters,
                value,
                derivative: derivative.re,
                side: self.job.problem.domain.sign(),
            }
        };
        let of_value = [Complex64::ONE, Complex64::ZERO];
        let of_conditions = self.sample(fields, &|side| match walls[side].treatment.is_dirichlet() {
            true => Some(request(side, of_value)),
            false => {
                Some(request(side, [-walls[side].admittance.constant().unwrap_or_default(), Complex64::ONE]))
            }
        })?;
        let values = self.sample(fields, &|side| {
            (walls[side].treatment == Treatment::Interface).then(|| request(side, of_value))
        })?;

        let mut backs = vec![None; axes.len()];
        (axes.len()..facings.len()).for_each(|side| backs[facings[side].patch] = Some(side));
        let edges = self.sharp_sides();
        let of_piece = |piece: usize| {
            let elements = &self.elements[self.elements.of_piece(piece)];
            let mut sums = vec![vec![Residual::default(); elements.len()]; fields.len()];
            for Miss { samples, admittance, weight, gaps } in
                self.misses(piece, backs[piece], &of_conditions, &values)
            {
                let damping = self.job.problem.scene.regions_at(self.layout.space.pieces[piece].patch);
                let damping = damping
                    .map(|region| self.job.problem.region(region).wavenumber.im)
                    .fold(f64::INFINITY, f64::min);
                let analysis =
                    Analysis { axes: &axes[piece], elements, gaps, admittance, sharp: edges[piece], damping };
                for (sums, samples) in sums.iter_mut().zip(&samples) {
                    for (sum, term) in sums.iter_mut().zip(analysis.residuals(samples)) {
                        sum.norms = [0, 1].map(|d| sum.norms[d].hypot(weight.sqrt() * term.norms[d]));
                        sum.ripples = [0, 1].map(|d| sum.ripples[d].hypot(term.ripples[d]));
                    }
                }
            }
            sums
        };
        let pieces: Vec<_> = (0..axes.len()).into_par_iter().map(of_piece).collect();
        Ok((0..fields.len())
            .map(|field| pieces.iter().flat_map(|piece| &piece[field]).copied().collect())
            .collect())
    }

    /// The conditions on a piece, whose back is this side if it has one.
    fn misses(
        &self,
        piece: usize,
        back: Option<usize>,
        of_conditions: &[Sampled],
        values: &[Sampled],
    ) -> Vec<Miss> {
        let (problem, walls) = (self.job.problem, &self.layout.scheme.walls);
        let elements = &self.elements[self.elements.of_piece(piece)];
        let of_side = |side: usize| Miss {
            samples: of_conditions[side].samples.clone(),
            admittance: (!walls[side].treatment.is_dirichlet()).then_some(of_conditions[side].admittance),
            weight: problem.region(walls[side].region).coefficient,
            gaps: elements.iter().map(|element| self.gap(element, side != piece)).collect(),
        };
        let mut misses: Vec<Miss> = [piece].into_iter().chain(back).map(of_side).collect();
        if let (Some(back), Treatment::Interface, [front_miss, back_miss]) =
            (back, walls[piece].treatment, &misses[..])
        {
            let difference =
                |(a, b): (&Vec<Complex64>, &Vec<Complex64>)| a.iter().zip(b).map(|(a, b)| a - b).collect();
            // The medium with the smaller coefficient takes most of a jump.
            let weaker = if front_miss.weight <= back_miss.weight { front_miss } else { back_miss };
            misses.push(Miss {
                samples: values[piece].samples.iter().zip(&values[back].samples).map(difference).collect(),
                admittance: None,
                weight: front_miss.weight * back_miss.weight / (front_miss.weight + back_miss.weight),
                gaps: weaker.gaps.clone(),
            });
        }
        misses
    }

    /// For each piece, which ends of each direction lie on a rim, a sharp edge or a change of the kind of condition.
    fn sharp_sides(&self) -> Vec<[[bool; 2]; 2]> {
        let (surface, walls) = (self.layout.space.splines.surface(), &self.layout.scheme.walls);
        let is_sharp = |interface: &&Interface| {
            let [a, b] = interface.segments.map(|segment| &walls[segment.patch].treatment);
            let [a, b] =
                [a, b].map(|&treatment| (treatment.is_dirichlet(), treatment == Treatment::Interface));
            interface.angle.abs() > SHARP_ANGLE || a != b
        };
        let mut sides = vec![[[false; 2]; 2]; surface.patches().len()];
        for segment in
            surface.interfaces().iter().filter(is_sharp).flat_map(|i| &i.segments).chain(surface.free_edges())
        {
            sides[segment.patch][1 - segment.side.along()][usize::from(segment.side.is_max())] = true;
        }
        sides
    }

    /// What each side has asked for, less what it should be.
    fn sample(
        &self,
        fields: Fields<'_>,
        request: &(dyn Fn(usize) -> Option<TraceRequest> + Sync),
    ) -> Result<Vec<Sampled>, Error> {
        let (problem, team) = (self.job.problem, &self.job.numerics.team);
        let mut all: Vec<Sampled> = self.layout.scheme.walls.iter().map(|_| Sampled::default()).collect();
        let nothing = TraceRequest {
            parameters: Default::default(),
            value: Complex64::ZERO,
            derivative: 0.0,
            side: 1.0,
        };
        let carriers = fields.first().map_or(&[][..], |(_, solution)| solution.carriers());
        let passes = carriers.len() * (1 + usize::from(!self.layout.fluxes.is_empty()));
        let monitor = |fraction: f64| (self.monitor)(fraction / passes as f64);
        for (region, carrier) in carriers.iter().enumerate() {
            let requests: Vec<TraceRequest> = carrier
                .sides()
                .map(|side| side.and_then(request).unwrap_or_else(|| nothing.clone()))
                .collect();
            if requests.iter().all(|request| request.parameters[0].is_empty()) {
                continue;
            }
            let spread: Vec<_> = fields.iter().map(|(_, solution)| solution.on_carrier(region)).collect();
            let densities: Vec<_> =
                spread.iter().map(|layers| layers.each_ref().map(Option::as_deref)).collect();
            // Noise in the samples has the more energy, the larger the coefficient.
            let (space, tolerance) =
                (&carrier.space, (self.tolerance / problem.contrast().sqrt()).max(self.tolerance.min(1e-10)));
            let traces = match problem.wavenumber {
                Some(_) => Traces::new(
                    space,
                    Helmholtz::new(problem.region(region).wavenumber)?,
                    &densities,
                    tolerance,
                )
                .team(team.clone())
                .monitor(&monitor)
                .sample(&requests),
                None => Traces::new(space, Laplace, &densities, tolerance)
                    .team(team.clone())
                    .monitor(&monitor)
                    .sample(&requests),
            }?;
            let asked: Vec<_> = carrier
                .sides()
                .zip(requests.iter().zip(traces))
                .filter_map(|(side, own)| Some((side?, own)))
                .collect();
            let complete = |(side, (request, traces)): (usize, (&TraceRequest, Vec<Complex64>))| {
                Ok((side, self.completed(side, request, fields, &traces)?))
            };
            let has_samples = |(_, (request, _)): &(usize, (&TraceRequest, Vec<Complex64>))| {
                !request.parameters[0].is_empty()
            };
            for (side, sampled) in
                asked.into_par_iter().filter(has_samples).map(complete).collect::<Result<Vec<_>, Error>>()?
            {
                all[side] = sampled;
            }
        }
        Ok(all)
    }

    /// Adds to the layers' traces on one side the incident field and the data.
    fn completed(
        &self,
        side: usize,
        request: &TraceRequest,
        fields: Fields<'_>,
        traces: &[Complex64],
    ) -> Result<Sampled, Error> {
        let (space, wall) = (self.layout.splines(), &self.layout.scheme.walls[side]);
        let (wavenumber, ambient) = (self.elements.wavenumber, self.job.problem.ambient(wall.region));
        let [us, vs] = &request.parameters;
        let points = BoundaryPoint::grid(space.surface(), side, [us, vs]);
        let data = |data| self.layout.evaluate(data, &points, wavenumber).map_err(Error::Data);
        let (sources, admittances) = (data(&wall.source)?, data(&wall.admittance)?);
        let conductor = wall.treatment.is_dirichlet().then_some(wall.body);
        let is_back = side >= self.layout.space.splines.patch_count();
        let of_field = |(field, &(excitation, solution)): (usize, &(&Excitation, &Solution))| {
            let potential = conductor.and_then(|body| solution.floating_potential(body)).unwrap_or_default();
            let has_flux = wall.treatment == Treatment::Interface && request.derivative != 0.0;
            let at = |n: usize| {
                let n = if is_back { n / vs.len() + n % vs.len() * us.len() } else { n };
                let (point, [value, derivative]) =
                    (&points[n], excitation.traces(ambient, &points[n], conductor));
                let mut residual = traces[n * fields.len() + field]
                    + request.value * (value - potential)
                    + request.derivative * derivative;
                if has_flux {
                    residual += solution.single_layer_on_side(space, side, point.parameters);
                } else if wall.admittance.constant().is_none() {
                    let field =
                        solution.densities_on_piece(side, point.parameters).double_layer * request.side;
                    residual -= admittances[n] * field;
                }
                if excitation.takes_data() { residual - sources[n] } else { residual }
            };
            (0..points.len()).map(at).collect()
        };
        let admittance = admittances.iter().map(|value| value.norm()).fold(f64::INFINITY, f64::min);
        Ok(Sampled { samples: fields.iter().enumerate().map(of_field).collect(), admittance })
    }

    /// The width of a gap in front of an element, or behind it, that is narrower than its ripples are long.
    fn gap(&self, element: &Element, is_back: bool) -> Option<Gap> {
        let (problem, piece) = (self.job.problem, self.layout.space.pieces[element.piece]);
        let gaps = Gaps {
            scene: &problem.scene,
            patch: piece.patch,
            domain: problem.domain,
            widest: 0.2 * element.length(),
        };
        let at = |fractions: [f64; 2]| {
            let place = [0, 1].map(|d| {
                let [low, high] = element.bounds[d];
                piece.to_patch(d, low + fractions[d] * (high - low))
            });
            if is_back { gaps.behind(place) } else { gaps.in_front(place) }
        };
        let (mut width, opposite) = at([0.5; 2])?;
        let is_another = problem.surface.body_of(opposite.patch) != problem.surface.body_of(piece.patch);
        let is_between_bodies = opposite.is_image || is_another;
        let beside = |place: [f64; 2]| at(place).map_or(f64::INFINITY, |(width, _)| width);
        // At a neck the narrowest part holds most of the energy.
        if is_between_bodies && (beside(NEAR_THE_CORNERS[0]) / width - 1.0).abs() > PARALLEL {
            let stiffness: f64 = NEAR_THE_CORNERS.into_iter().map(|place| beside(place).recip()).sum();
            width = width.min(NEAR_THE_CORNERS.len() as f64 / stiffness);
        }
        // An image shares the residual, so the plane halfway is the wall.
        Some(Gap { width: if opposite.is_image { 0.5 * width } else { width }, is_between_bodies })
    }
}

/// What was sampled on one side.
#[derive(Default)]
struct Sampled {
    samples: Samples,
    /// The least `|λ|` there.
    admittance: f64,
}
