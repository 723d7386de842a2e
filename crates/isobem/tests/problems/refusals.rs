//! Bad input gets an error that names its cause, and a failed solve says so.

use std::ops::ControlFlow;

use isobem::{
    Condition, Data, Domain, Error, Faces, Incident, Numerics, Problem, Shortfall, Storage, Vec3, shapes,
};

use crate::fixed;

fn soft() -> Problem {
    Problem::helmholtz(&shapes::cube(), 1.0).condition(Faces::All, Condition::dirichlet(1.0))
}

#[test]
fn mistakes_are_named() {
    let bare = || Problem::helmholtz(&shapes::cube(), 1.0);
    let hard = |faces: Vec<usize>| bare().condition(Faces::List(faces), Condition::sound_hard());
    let problems = [
        (hard(vec![0, 1, 2, 3]), "faces 5, 6"),
        (hard(vec![9]), "no face 10"),
        (soft().condition(Faces::List(vec![2]), Condition::sound_hard()), "face 3 already has condition 1"),
        (
            bare().condition(Faces::All, Condition::dirichlet(Data::function(|p, _| p.position.x.ln()))),
            "face 1",
        ),
        (soft().incident(Incident::plane_wave(Vec3::ZERO)), "plane_wave"),
        (soft().incident(Incident::point_source([0.5; 3])), "wrong side"),
        (
            Problem::laplace(&shapes::cube()).condition(Faces::All, Condition::velocity(1.0)),
            "needs the Helmholtz",
        ),
        (
            Problem::laplace(&shapes::plate())
                .domain(Domain::Interior)
                .condition(Faces::All, Condition::sound_soft()),
            "closed",
        ),
    ];
    let settings = [
        (fixed(1, 14, 1e-6), "lower the level"),
        (fixed(40, 0, 1e-6), "degree"),
        (fixed(1, 0, 0.0), "tolerance"),
    ];
    let cases = problems.map(|(problem, text)| (problem, fixed(1, 0, 1e-4), text));
    for (problem, numerics, text) in
        cases.into_iter().chain(settings.map(|(numerics, text)| (soft(), numerics, text)))
    {
        let error = problem.solve(&numerics).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(text), "{error}");
    }
}

#[test]
fn a_solve_that_is_cut_short_says_so() {
    let solution = soft().solve(&fixed(2, 2, 1e-9).max_iterations(2)).unwrap();
    assert!(matches!(solution.report().shortfall, Some(Shortfall::Residual(_))));
    assert!(matches!(
        soft().solve(&Numerics::new().monitor(|_| ControlFlow::Break(()))),
        Err(Error::Stopped)
    ));
}

#[test]
fn a_residual_far_below_the_compression_is_reached() {
    use isobem::bem_operators::{Assembler, Laplace, Operator, Space};
    let space = Space::uniform(&shapes::fichera(), 0, 2).unwrap();
    let matrix = Assembler::new(&space, Laplace)
        .tolerance(1e-3)
        .storage(Storage::H2)
        .assemble(Operator::SingleLayer)
        .unwrap();
    let size = space.dimension();
    let product =
        krylov::from_fn(size, |x: &[f64], y: &mut [f64]| y.copy_from_slice(&matrix.apply(x).unwrap()));
    let plain = krylov::from_fn(size, |x: &[f64], y: &mut [f64]| y.copy_from_slice(x));
    let (options, go_on) = (krylov::Options::new(1e-12), |_, _| ControlFlow::Continue(()));
    let statistics =
        krylov::cg(&product, &plain, &vec![1.0; size], &mut vec![0.0; size], &options, go_on).unwrap();
    assert!(matrix.far_blocks() > 0 && statistics.converged());
}
