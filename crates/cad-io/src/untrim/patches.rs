//! From the loops of a face and the chart of its surface to patches.

use super::boundary::Boundary;
use super::chart::Chart;
use super::side::Side;
use super::strips::Strips;
use super::trace::Traced;
use super::{Precision, Untrimmed, cells, layout, lift, outline};
use crate::error::{Error, Result};
use crate::fit::Goal;
use crate::mend::Mend;

/// How many times its goal the fit of a patch may miss, before smaller patches are tried.
const POOR_FIT: f64 = 2.0;
/// How many more knot spans than its surface a face may have, before smaller patches are tried. Each
/// is an element of the solver's coarsest mesh.
const EXTRA_SPANS: usize = 200;

struct Attempt {
    result: Untrimmed,
    /// Whether every patch follows the surface well. Smaller ones would do nothing for the outline.
    fits: bool,
}

impl Attempt {
    fn is_better_than(&self, other: &Self) -> bool {
        match (self.fits, other.fits) {
            (true, true) => self.result.spans() < other.result.spans(),
            (false, false) => self.result.deviation < other.result.deviation,
            (fits, _) => fits,
        }
    }
}

pub(super) fn on_chart(
    chart: &Chart<'_>,
    boundary: &Boundary,
    side: &Side,
    precision: Precision,
) -> Result<Untrimmed> {
    let loops = boundary.split_at(&chart.pole_positions(), chart.pole_radius)?;
    let traced = Traced::new(chart, &loops, precision)?;
    let mut best = attempt(chart, traced.clone(), side, Strips::None, precision)?;
    let own_spans: usize = chart.axes.iter().map(|axis| axis.breaks.len() + 1).product();
    for strips in Strips::FINER {
        let is_good = best.fits && best.result.spans() <= own_spans + EXTRA_SPANS;
        if !is_good
            && (0..2).any(|d| !strips.lines(chart, &traced, d).is_empty())
            && let Ok(finer) = attempt(chart, traced.clone(), side, strips, precision)
            && finer.is_better_than(&best)
        {
            best = finer;
            best.result.mends.insert(Mend::Strips);
        }
    }
    let mut result = best.result;
    if result.deviation > precision.largest_deviation().max(result.gap) {
        return Err(Error::malformed(format!(
            "the best patches found are {:.1e} away from it",
            result.deviation
        )));
    }
    result.mends.extend(precision.is_unusual_gap(result.gap).then_some(Mend::WideGap));
    result.mends.extend(precision.is_unusual_deviation(result.deviation).then_some(Mend::LooseFit));
    Ok(result)
}

fn attempt(
    chart: &Chart<'_>,
    mut traced: Traced<'_>,
    side: &Side,
    strips: Strips,
    precision: Precision,
) -> Result<Attempt> {
    let cells = cells::cut(chart, &mut traced, side, strips)?;
    if traced.gap > 2.0 * precision.widest_gap() {
        return Err(Error::malformed(format!(
            "its edges meet in space, but are {:.1e} apart on it",
            traced.gap
        )));
    }

    // There is no point in following a boundary more closely than it follows its own surface.
    let noise = traced.gap.min(traced.tolerance);
    let Goal { aim, accept, tolerate } = precision.goal;
    let goal = Goal { aim, accept: accept.max(noise), tolerate: tolerate.max(noise) };
    let (mut patches, mut outline_error, mut lift_error) = (Vec::new(), 0.0_f64, 0.0_f64);
    for cell in cells {
        let (regions, error) = outline::regions(chart, &cell, traced.tolerance, goal.scaled(0.4))?;
        outline_error = outline_error.max(error);
        for region in regions {
            let quads = layout::quadrangulate(region, &chart.layout_rules(precision)).map_err(|at| {
                Error::malformed(format!(
                    "its boundary crosses or touches itself near {}",
                    chart.position(at)
                ))
            })?;
            for quad in quads {
                let (patch, error) = lift::patch(chart, &quad, goal.scaled(0.6))?;
                lift_error = lift_error.max(error);
                patches.push(patch);
            }
        }
    }
    let deviation = outline_error + lift_error;
    let result = Untrimmed { patches, deviation, gap: traced.gap, ..Untrimmed::default() };
    Ok(Attempt { result, fits: lift_error <= POOR_FIT * goal.tolerate })
}
