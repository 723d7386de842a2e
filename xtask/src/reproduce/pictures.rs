//! The paper's illustrations.

use anyhow::Result;
use benchmarks::{Case, Shape};
use isobem::nurbs_geom::KnotVector;
use isobem::{Complex64, Condition, Faces, Incident, Numerics, Placement, Problem, Solution, Vec3, shapes};

use super::Lab;
use crate::accuracy::{largest, relative_error};
use crate::claim::Claim;
use crate::figure::{COLOURS, Curve, Picture, Plot, Stroke};
use crate::mie::{self, Wall};
use crate::table::{Table, cells, number};

pub(super) fn run(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Pictures");
    lab.section.text("The B-splines on open knot vectors with the interior knots 1/3 and 2/3.");
    bases(lab)?;

    lab.section.text("The three geometries, with their patches and the elements of level 2.");
    let views = [
        (Shape::Sphere, [1.0, -1.6, 0.9]),
        (Shape::Torus, [1.0, -1.6, 1.5]),
        (Shape::Fichera, [1.0, -1.6, 0.9]),
    ];
    let mut panels = Vec::new();
    for (shape, eye) in views {
        panels.push(Picture::surface(&shape.surface()?, eye.into()).panel(&format!("{shape:?}"))?);
    }
    lab.figure("geometries", "The sphere, the torus and the Fichera cube", &panels)?;

    lab.section.text(
        "Real parts on the plane y = 0: the Laplace potential inside the unit sphere, and outside it the scattered and the total \
         field of a plane wave of κ = 5 that comes from the left and meets a soft wall. The last two show 8 m by 8 m.",
    );
    fields(lab)
}

fn bases(lab: &mut Lab) -> Result<()> {
    let mut panels = Vec::new();
    for degree in 0..=2 {
        let knots = KnotVector::uniform(degree, 3)?;
        let curve =
            |n| Curve { label: String::new(), colour: COLOURS[n], stroke: Stroke::Plain, points: Vec::new() };
        let (mut curves, mut defects): (Vec<_>, _) =
            ((0..knots.dimension()).map(curve).collect(), Vec::new());
        for (span, n) in knots.spans().flat_map(|span| (0..=24).map(move |n| (span, n))) {
            let (x, mut values) =
                (span.start + f64::from(n) / 24.0 * (span.end - span.start), vec![0.0; degree + 1]);
            knots.basis(span, x, &mut values);
            defects.push((values.iter().sum::<f64>() - 1.0).abs());
            curves[span.first..]
                .iter_mut()
                .zip(values)
                .for_each(|(curve, value)| curve.points.push([x, value]));
        }
        lab.claim(Claim::at_most(format!("B-splines, p = {degree}, sum less one"), largest(defects), 1e-14));
        // Fixes the ordinate from 0, and keeps the constants of degree 0 off the frame.
        curves.push(Curve { colour: "none", points: vec![[0.0, 0.0], [1.0, 1.2]], ..curve(0) });
        panels.push(
            Plot { title: format!("p = {degree}"), labels: ["x", "value"], is_logarithmic: false, curves }
                .panel(),
        );
    }
    lab.figure("bases", "B-spline bases of degrees 0, 1 and 2", &panels)
}

/// The points of a square on the plane `y = 0`, row by row from the top, each with its field if it has one.
fn slice(solution: &Solution, reach: f64, side: usize) -> Result<Vec<(Vec3, Option<Complex64>)>> {
    let coordinate = |n: usize| reach * ((2 * n + 1) as f64 / side as f64 - 1.0);
    let points: Vec<_> =
        (0..side * side).map(|n| Vec3::new(coordinate(n % side), 0.0, -coordinate(n / side))).collect();
    let field = solution.evaluate(&points)?;
    let values = field.values().iter().zip(field.placements());
    Ok(points
        .into_iter()
        .zip(values.map(|(&value, &place)| (place != Placement::WrongSide).then_some(value)))
        .collect())
}

fn fields(lab: &mut Lab) -> Result<()> {
    let (sphere, side, kappa) = (shapes::sphere(), if lab.quick { 200 } else { 360 }, 5.0);
    let case = Case::new(Shape::Sphere, None, 3, 3, 1e-6);
    let inside = slice(&case.exact().problem(&sphere).solve(&case.numerics())?, 1.05, side)?;
    let error =
        largest(inside.iter().filter_map(|&(point, value)| Some((value? - case.exact().at(point)).norm())));
    lab.claim(Claim::at_most("interior potential, error up to the wall", error, 1e-4));

    let scattering = Problem::helmholtz(&sphere, kappa)
        .condition(Faces::All, Condition::sound_soft())
        .incident(Incident::plane_wave(Vec3::X))
        .solve(&Numerics::new().degree(3).level(3).tolerance(1e-5))?;
    let directions = benchmarks::spiral(100, 1.0);
    let exact: Vec<_> = directions.iter().map(|d| mie::far_field(Wall::Soft, kappa, d.x)).collect();
    let error = relative_error(&scattering.far_field(&directions)?, &exact);
    lab.claim(Claim::at_most("scattered wave, far field against Mie's series", error, 1e-4));
    let total = slice(&scattering, 4.0, side)?;
    let scattered =
        total.iter().map(|&(point, value)| (point, value.map(|value| value - scattering.incident_at(point))));

    let (mut panels, mut data) = (Vec::new(), Table::new("field | x | z | re | im"));
    for (name, field) in
        [("Interior potential", inside), ("Scattered field", scattered.collect()), ("Total field", total)]
    {
        let values: Vec<_> = field.iter().map(|(_, value)| value.map(|value| value.re)).collect();
        panels.push(Picture::field(&values).panel(name)?);
        for (point, value) in field.into_iter().filter_map(|(point, value)| Some((point, value?))) {
            data.push(cells![
                name,
                format!("{:.5}", point.x),
                format!("{:.5}", point.z),
                number(value.re),
                number(value.im)
            ]);
        }
    }
    lab.figure("fields", "An interior potential, and a scattered and a total field", &panels)?;
    lab.data(&data)
}
