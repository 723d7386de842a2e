//! The paper's compression, as the solver offers it.

use isobem::{Compression, Condition, Error, Faces, Numerics, Problem, Storage, capacitance, shapes};

fn numerics() -> Numerics {
    Numerics::new().compression(Compression::Interpolation { degree: None })
}

#[test]
fn interpolation_gives_the_capacitance_of_the_cube() {
    // Hwang and Mascagni (2004).
    let result = capacitance(&shapes::cube(), &numerics().tolerance(1e-4)).unwrap();
    let error =
        (result.normalized[0][0] / shapes::cube().area().sqrt() * 6_f64.sqrt() / 0.660_678 - 1.0).abs();
    assert!(error < 1e-4 && result.first.report().last().far_blocks > 0, "{error:e}");
}

#[test]
fn interpolation_refuses_what_it_does_not_serve() {
    let problem = |condition| Problem::helmholtz(&shapes::sphere(), 1.0).condition(Faces::All, condition);
    let refusal = |result: Result<_, Error>| result.map(drop::<isobem::Solution>).unwrap_err().to_string();
    assert!(
        refusal(problem(Condition::sound_hard()).solve(&numerics()))
            .contains("only the single-layer equation")
    );
    let dense = numerics().storage(Storage::Dense);
    assert!(refusal(problem(Condition::dirichlet(1.0)).solve(&dense)).contains("dense storage"));
}
