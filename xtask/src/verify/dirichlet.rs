//! The paper's problem on real geometry files.

use anyhow::Result;
use benchmarks::{Exact, Shape, spiral};
use isobem::{Formulation, Vec3};

use super::{Checker, shortfall};
use crate::accuracy::{max_error, relative_error};
use crate::claim::Claim;
use crate::table::read_csv;

pub(super) fn galerkin(checker: &mut Checker) -> Result<()> {
    let data = checker.data.clone();
    for row in read_csv::<String, 6>(&data.join("reference/galerkin_errors.csv"))? {
        let [shape, equation, degree, level, dofs, error] = &row;
        checker.case(&format!("galerkin {shape} {equation} p={degree} m={level}"), |numerics| {
            let position = if shape == "torus" { Shape::Torus } else { Shape::Sphere }.source();
            let (exact, points) = match equation.as_str() {
                "laplace" => (Exact::Harmonic, format!("{shape}_interior.csv")),
                _ => (Exact::Source { wavenumber: 0.5, position }, "radius6.csv".to_owned()),
            };
            let points = read_csv::<f64, 3>(&data.join("cases/points").join(points))?;
            let points: Vec<Vec3> = points.into_iter().map(Vec3::from).collect();
            let model = isobem::read(data.join(format!("geometry/bembel/{shape}.dat")))?;
            let expected: f64 = error.parse()?;
            let numerics = numerics.degree(degree.parse()?).level(level.parse()?);
            let numerics =
                numerics.tolerance((1e-3 * expected).min(1e-9)).formulation(Formulation::SingleLayer);
            let solution = exact.problem(model.surface()).solve(&numerics)?;
            let measured = max_error(&solution, exact, &points)?;
            let is_near = (measured / expected - 1.0).abs() <= 0.05;
            let claims = [
                Claim::equal("unknowns", solution.report().last().size.dofs, dofs.parse()?),
                Claim::new("error", format!("{measured:.3e}"), format!("{expected:.3e} ± 5 %"), is_near),
            ];
            Ok(claims.into_iter().chain(shortfall(&solution)).collect())
        });
    }
    Ok(())
}

pub(super) fn tesla(checker: &mut Checker) -> Result<()> {
    const TARGET: f64 = 1e-7;
    let path = checker.data.join("geometry/bembel/tesla_1_cell.dat");
    checker.case("tesla", |numerics| {
        let exact = Exact::Source { wavenumber: 10.0, position: Vec3::new(0.02, -0.01, 0.005) };
        // The cell's equator has a radius of 0.103.
        let points = spiral(128, 0.25);
        let values: Vec<_> = points.iter().map(|&point| exact.at(point)).collect();
        let problem = exact.problem(isobem::read(path)?.surface());
        let numerics = numerics.degree(3).tolerance(0.01 * TARGET).formulation(Formulation::SingleLayer);
        let (mut claims, mut error) = (Vec::new(), 1.0);
        for level in 0..=4 {
            let solution = problem.solve(&numerics.clone().level(level))?;
            let before = error;
            error = relative_error(solution.evaluate(&points)?.values(), &values);
            claims.push(Claim::at_most(format!("error at level {level}, against the last"), error, before));
            claims.extend(shortfall(&solution));
            if error <= TARGET {
                break;
            }
        }
        claims.push(Claim::at_most("final error", error, TARGET));
        Ok(claims)
    });
    Ok(())
}
