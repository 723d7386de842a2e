//! The convergence plots: a panel for each degree, a curve for each shape or wavenumber.

use anyhow::Result;
use benchmarks::{Case, Shape};

use super::Lab;
use super::series::{Series, order, slope};
use crate::claim::Claim;
use crate::figure::{COLOURS, Curve, Plot, Stroke};
use crate::table::{Table, cells, number};

/// A curve's label, shape and wavenumber.
type Variant = (&'static str, Shape, Option<f64>);

pub(super) fn laplace_sphere(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Laplace on the sphere");
    lab.section.text(
        "The potential converges with order 2p + 3, and the density in L² with order p + 1. Here and below, an order is the \
         slope over the three finest levels whose error is above 1e-13, without level 1. The slope between two neighbouring \
         levels scatters too much, from 5.8 to 11.8 for Helmholtz at p = 3. On the sphere and the torus it must be at least the \
         ideal one less 0.5.",
    );
    let finest: &[usize] = if lab.quick { &[4, 4, 4, 3, 3] } else { &[6; 5] };
    study(lab, &[("potential", Shape::Sphere, None)], finest)
}

pub(super) fn laplace(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Laplace on the torus and the Fichera cube");
    lab.section.text(
        "The density is singular at the edges of the Fichera cube, so high degrees do not keep their ideal order there. It must \
         be at least 2.5.",
    );
    let finest: &[usize] = if lab.quick { &[3; 3] } else { &[5, 5, 5, 4, 4] };
    study(lab, &[("torus", Shape::Torus, None), ("Fichera", Shape::Fichera, None)], finest)
}

pub(super) fn perturbed(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Perturbed mappings");
    lab.section.text(
        "Both parameters of the sphere's patches pass through a piecewise linear function with kinks at 0.3 and 0.7. If the \
         kinks lie inside elements, as in the paper, degrees 1 and 2 lose their order. If the mapping declares them, the mesh has \
         knots there and the order returns; level m then halves each of three knot spans m times. With hidden kinks the error \
         jumps as they move within their elements, so that order is the slope over all levels, and must be at most 4.5.",
    );
    let variants = [("kinks", Shape::KinkedSphere, None), ("knots at kinks", Shape::KnottedSphere, None)];
    study(lab, &variants, &[if lab.quick { 3 } else { 5 }; 3])
}

pub(super) fn helmholtz(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Helmholtz on all three shapes");
    let variants = [("sphere", Shape::Sphere), ("torus", Shape::Torus), ("Fichera", Shape::Fichera)];
    let finest: &[usize] = if lab.quick { &[3; 3] } else { &[4; 4] };
    study(lab, &variants.map(|(label, shape)| (label, shape, Some(0.5))), finest)
}

pub(super) fn wavenumbers(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Helmholtz on the sphere at four wavenumbers");
    lab.section.text("The wavenumber raises the error's constant and leaves its order.");
    let variants = [("κ = 0.5", 0.5), ("κ = 1", 1.0), ("κ = 2", 2.0), ("κ = 4", 4.0)];
    let finest: &[usize] = if lab.quick { &[3, 4, 3, 3] } else { &[4; 4] };
    study(lab, &variants.map(|(label, kappa)| (label, Shape::Sphere, Some(kappa))), finest)
}

/// `finest` has the last level for each degree from 0.
fn study(lab: &mut Lab, variants: &[Variant], finest: &[usize]) -> Result<()> {
    let (mut all, mut panels) = (Vec::new(), Vec::new());
    let mut orders = Table::new("p | curve | levels | last error | order | ideal order");
    for (degree, &finest) in finest.iter().enumerate() {
        let (mut curves, mut guides) = (Vec::new(), Vec::new());
        for (label, shape, wavenumber) in variants {
            let levels = 1..=if *shape == Shape::KnottedSphere { finest.min(4) } else { finest };
            let series =
                Series::solve(lab, label, Case::new(shape.clone(), *wavenumber, degree, 0, 0.0), levels)?;
            let what = format!("{}, {label}, p = {degree}", lab.name);
            lab.claim(Claim::equal(
                format!("{what}, converged"),
                series.rows.iter().all(|row| row.1.converged),
                true,
            ));

            let density = ("density in L²", series.density_errors(), degree + 1);
            let measures = [(series.label.as_str(), series.errors(), 2 * degree + 3), density];
            for (label, errors, ideal) in measures {
                let (Some(&[first, _]), Some(&[last, error])) = (errors.first(), errors.last()) else {
                    continue;
                };
                let loses_order = *shape == Shape::KinkedSphere && degree > 0;
                let measured =
                    if loses_order { order(&errors, errors.len()) } else { order(&errors[1..], 3) };
                let what = format!("{}, {label}, p = {degree}, order", lab.name);
                lab.claim(match shape {
                    _ if loses_order => Claim::at_most(what, measured, 4.5),
                    Shape::Fichera => Claim::at_least(what, measured, 2.5),
                    _ => Claim::at_least(what, measured, ideal as f64 - 0.5),
                });
                orders.push(cells![
                    degree,
                    label,
                    format!("{first}–{last}"),
                    number(error),
                    format!("{measured:.1}"),
                    ideal
                ]);
                guides.push((ideal, errors.clone()));
                curves.push(Curve {
                    label: label.into(),
                    colour: COLOURS[curves.len()],
                    stroke: Stroke::Marked,
                    points: errors,
                });
            }
            all.push(series);
        }
        // One guide for each order, under the curve that ends lowest.
        let end = |errors: &[[f64; 2]]| errors[errors.len() - 1][1];
        guides.sort_by(|a, b| b.0.cmp(&a.0).then(end(&a.1).total_cmp(&end(&b.1))));
        guides.dedup_by_key(|guide| guide.0);
        curves.extend(
            guides
                .iter()
                .zip(["#000", COLOURS[1]])
                .map(|((ideal, errors), colour)| slope(errors, *ideal, colour)),
        );
        let plot = Plot {
            title: format!("p = {degree}"),
            labels: ["level m", "error"],
            is_logarithmic: true,
            curves,
        };
        panels.push(plot.panel());
    }
    lab.figure(lab.name, "Error against level, for each degree", &panels)?;
    lab.section.table(orders);
    lab.data(&Series::table(&all))
}
