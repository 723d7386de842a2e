use std::f64::consts::{PI, SQRT_2};

use serde_json::{Value, json};

use crate::{CHARGED, PULSATING, Sandbox, assert_close, complex, pulsating};

#[test]
fn a_charged_sphere_gives_its_potential_gradient_and_error() {
    let sandbox = Sandbox::new("charged");
    sandbox.write("probes.csv", "x,y,z\n0,-3,4\n0.1,0.2,0.30000000000000004\n0,0,1\n");
    let points = "\"probes.csv\"\ngradient = true\nexact = \"1/sqrt(x^2 + y^2 + z^2)\"";
    let case = CHARGED.replace("level = 1", "level = 1\ntolerance = 1e-8");
    let run = sandbox.solve(&case.replace("[[2, 0, 0], [0, -3, 4]]", points));
    assert!(run.log.contains("warning: on the wrong side") && run.log.contains("number 2"), "{}", run.log);
    let summary = run.succeeded();
    assert_eq!(summary, serde_json::from_str::<Value>(&sandbox.read("case.out/summary.json")).unwrap());
    assert_eq!([&summary["dofs"], &summary["elements"], &summary["wrong_side_points"]], [54, 24, 1]);
    assert!(summary["converged"] == true && summary["max_error"].as_f64().unwrap() < 1e-6);
    let seconds = |key: &str| summary["seconds"][key].as_f64().unwrap();
    assert!(seconds("assembly") + seconds("solve") + seconds("evaluation") <= seconds("total"));

    assert!(sandbox.read("case.out/values.csv").starts_with("x,y,z,re,im,"));
    let rows = sandbox.table("case.out/values.csv");
    assert_eq!(rows.iter().map(|row| row["wrong_side"]).collect::<Vec<_>>(), [0.0, 1.0, 0.0]);
    assert_eq!(rows[1]["z"], 0.1 + 0.2);
    assert_close(rows[0]["re"], 0.2, 1e-6);
    assert_close(rows[0]["grad_y_re"], 3.0 / 125.0, 1e-6);
    assert_close(rows[2]["grad_z_re"], -1.0, 1e-4);
}

#[test]
fn a_pulsating_sphere_gives_its_level_power_and_far_field() {
    let sandbox = Sandbox::new("pulsating");
    for storage in ["dense", "h2"] {
        sandbox.write("case.toml", PULSATING);
        let summary = sandbox.run(&format!("solve case.toml --storage {storage}")).succeeded();
        let (near, far) =
            (&sandbox.table("case.out/values.csv")[1], &sandbox.table("case.out/far_field.csv")[0]);
        let exact = pulsating(50.0, 5.0);
        assert!((complex(near) - exact).norm() < 1e-6 * exact.norm() && summary["storage"] == storage);
        assert_close(near["spl_db"], 20.0 * (exact.norm() / SQRT_2 / 20e-6).log10(), 1e-6);
        assert_close(far["ts_db"], 20.0 * (5.0 * exact.norm()).log10(), 1e-6);
        assert_eq!(far["dz"], 1.0);
        assert_close(
            summary["radiated_power"].clone(),
            0.5 * pulsating(50.0, 1.0).re * 0.001 * 4.0 * PI,
            1e-5,
        );
        let conventions = summary["conventions"].to_string();
        assert!(["exp(-i omega t)", "metres", "20e-6 Pa"].iter().all(|words| conventions.contains(words)));
    }
}

#[test]
fn a_monostatic_scan_gives_the_same_echo_from_all_sides_of_a_sphere() {
    let case =
        PULSATING.replace("frequency = 50", "wavenumber = 1").replace("velocity = 0.001", "neumann = 0");
    let case = case.replace("degree = 1", "degree = 3").replace("1e-7", "1e-5");
    let sandbox = Sandbox::new("monostatic");
    sandbox
        .solve(&case.replace("[[0, 0, 2]]", "{ plane = \"xz\", count = 5 }\nmonostatic = true"))
        .succeeded();
    let rows = sandbox.table("case.out/far_field.csv");
    assert_close(rows[1]["dz"], (0.4 * PI).sin(), 1e-15);
    // From Mie's series.
    assert_eq!(rows.iter().filter(|row| (complex(row).norm() - 0.46906).abs() < 1e-4).count(), 5);
}

#[test]
fn each_condition_is_applied_and_listed_with_its_area() {
    // u = x in a box.
    let case = r#"
        geometry = { shape = "cube", size = [2, 1, 3] }
        equation = { kind = "laplace", domain = "interior" }
        boundary = [
            { patches = [1], dirichlet = 0 },
            { patches = 2, robin = { a = 1, b = 2, g = 4 } },
            { patches = "rest", neumann = "nx" },
        ]
        numerics = { degree = 1, level = 0 }
        output = { points = [1.5, 0.3, 1], exact = "x" }"#;
    let run = Sandbox::new("conditions").solve(case);
    assert!(run.log.contains("neumann = nx on faces 3–6, area 16 m²"), "{}", run.log);
    let summary = run.succeeded();
    assert!(summary["max_error"].as_f64().unwrap() < 1e-5);
    assert_close(summary["conditions"][1]["area"].clone(), 3.0, 1e-12);
    assert_eq!(summary["conditions"][2]["patches"], json!([3, 4, 5, 6]));
}

#[test]
fn new_points_need_no_new_solve_and_no_case_file() {
    let sandbox = Sandbox::new("eval");
    sandbox.solve(PULSATING).succeeded();
    std::fs::remove_file(sandbox.0.join("case.toml")).unwrap();
    let before = sandbox.read("case.out/values.csv");
    sandbox.write("case.csv", "0;0;7,5\n2;0;0\n");
    let summary = sandbox.run("eval case.out --points case.csv --far-field case.csv").succeeded();
    assert!(summary["seconds"]["assembly"] == 0.0 && sandbox.read("case.out/values.csv") == before);
    let rows = sandbox.table("case.eval.out/values.csv");
    assert!((complex(&rows[0]) - pulsating(50.0, 7.5)).norm() < 1e-7);
    assert!((complex(&rows[1]) - complex(&sandbox.table("case.out/values.csv")[0])).norm() < 1e-8);
    assert_close(
        complex(&sandbox.table("case.eval.out/far_field.csv")[1]).norm(),
        pulsating(50.0, 1.0).norm(),
        1e-6,
    );

    sandbox.write("none.csv", "x,y,z\n");
    sandbox.run("eval case.out --points none.csv --out none").succeeded();
    assert!(sandbox.table("none/values.csv").is_empty());
    sandbox.write("case.out/solution.json", &sandbox.read("case.out/solution.json")[..500]);
    sandbox.run("eval case.out --points case.csv").failed(2, &["solution.json"]);
}

#[test]
fn very_small_and_very_large_values_survive() {
    let sandbox = Sandbox::new("scales");
    sandbox.write("new.csv", "0,0,4\n");
    for volts in [1e-12, 1e12] {
        sandbox.solve(&CHARGED.replace("dirichlet = 1", &format!("dirichlet = {volts:e}"))).succeeded();
        assert_close(sandbox.table("case.out/values.csv")[0]["re"], volts / 2.0, 1e-6);
        sandbox.run("eval case.out --points new.csv").succeeded();
        assert_close(sandbox.table("new.out/values.csv")[0]["re"], volts / 4.0, 1e-6);
    }
}

#[test]
fn three_conductors_of_very_different_sizes_give_a_maxwell_matrix() {
    // A shell from radius 0.8 to 1, a small ball in its cavity, and another outside.
    let balls = [(1.0, 0.0), (0.8, 0.0), (0.001, 0.0), (0.1, 3.0)];
    let part = |(radius, x)| {
        format!("[[geometry]]\nshape = \"sphere\"\nradius = {radius:?}\ntranslate = [{x:?}, 0, 0]\n")
    };
    let sandbox = Sandbox::new("conductors");
    sandbox.write("balls.toml", balls.map(part).concat());
    let summary = sandbox.run("capacitance balls.toml --tolerance 1e-4").succeeded();
    let matrix: [[f64; 3]; 3] = serde_json::from_value(summary["normalized"].clone()).unwrap();
    let slack = |i: usize, j: usize| 1e-4 * (matrix[i][i] * matrix[j][j]).sqrt();
    for (i, j) in [(0, 1), (0, 2), (1, 2)] {
        assert!(matrix[i][j] == matrix[j][i] && matrix[i][j] <= slack(i, j), "{matrix:?}");
    }
    assert!(
        (0..3).all(|i| matrix[i].iter().sum::<f64>() >= -slack(i, 0)) && matrix[1][2].abs() <= slack(1, 2)
    );
    assert_close(matrix[1][1], 1.0 / (1.0 / 0.001 - 1.0 / 0.8), 1e-4);
    assert_close(summary["farads"][1][1].clone(), matrix[1][1] * 1.112_650_056e-10, 1e-8);
    assert!(summary["error_estimate"].as_f64().unwrap() <= 1e-4);
}

#[test]
fn a_solve_that_does_not_converge_says_so_and_keeps_its_answer() {
    let sandbox = Sandbox::new("unconverged");
    let run = sandbox.solve(
        &CHARGED.replace("level = 1", "level = 1\nmax_iterations = 1").replace("= 1\n[n", "= \"exp(x)\"\n[n"),
    );
    run.failed(1, &["error: the linear solver did not converge"]);
    assert!(run.json["converged"] == false && sandbox.has("case.out/values.csv"));
}

#[test]
fn a_dry_run_sizes_the_case_warns_and_writes_nothing() {
    let sandbox = Sandbox::new("dry");
    sandbox.write("case.toml", CHARGED.replace("\"laplace\"", "\"helmholtz\"\nwavenumber = 40"));
    let run = sandbox.run("solve case.toml --dry-run --degree 2 --level 2");
    run.failed(0, &["warning: the mesh is too coarse"]);
    assert!(
        run.json["elements"] == 96
            && run.json["memory_bytes"].as_u64().unwrap() > 0
            && !sandbox.has("case.out")
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_dry_run_foresees_the_peak_memory() {
    let sandbox = Sandbox::new("memory");
    sandbox.write("case.toml", CHARGED.replace("\"sphere\"", "\"cube\""));
    let command = "solve case.toml --degree 1 --level 6 --tolerance 1e-8";
    let foreseen = sandbox.run(&format!("{command} --dry-run")).succeeded()["memory_bytes"].clone();
    assert_close(foreseen, sandbox.run(command).succeeded()["peak_bytes"].as_f64().unwrap(), 0.3);
}

#[test]
fn earlier_results_outlive_bad_input_and_a_failed_write_but_not_a_new_result() {
    let sandbox = Sandbox::new("atomic");
    sandbox.solve(CHARGED).succeeded();
    let state = || {
        ["values.csv", "summary.json", "solution.json"].map(|name| sandbox.read(&format!("case.out/{name}")))
    };
    let before = state();
    sandbox.solve(&CHARGED.replace("dirichlet = 1", "dirichlet = \"1/(x - x)\"")).failed(2, &["case.toml:7"]);
    // The last file cannot be written.
    let obstacle = sandbox.0.join("case.out/.partial-report.html");
    std::fs::create_dir(&obstacle).unwrap();
    sandbox
        .solve(&CHARGED.replace("dirichlet = 1", "dirichlet = 2"))
        .failed(1, &["cannot write", "report.html"]);
    assert!(state() == before && !sandbox.has("case.out/.partial-values.csv"));

    std::fs::remove_dir(obstacle).unwrap();
    sandbox.write("case.out/notes.txt", "mine");
    sandbox.solve(CHARGED.split("[output]").next().unwrap()).succeeded();
    assert!(!sandbox.has("case.out/values.csv") && sandbox.has("case.out/notes.txt"));
}

#[test]
fn balls_that_overlap_are_one_row_with_either_compression() {
    // Two unit balls that meet at right angles, and a third far away.
    let part = |x: f64| format!("[[geometry]]\nshape = \"sphere\"\ntranslate = [{x:?}, 0, 0]\n");
    let sandbox = Sandbox::new("rows");
    sandbox.write("balls.toml", [0.0, 1e3, std::f64::consts::SQRT_2].map(part).concat());
    for compression in ["skeleton", "interpolation"] {
        let line = format!("capacitance balls.toml --tolerance 1e-3 --compression {compression}");
        let summary = sandbox.run(&line).succeeded();
        assert_eq!(summary["conductors"][0]["bodies"], serde_json::json!([1, 3]));
        assert_eq!(summary["conductors"][1]["bodies"], serde_json::json!([2]));
        assert_close(summary["normalized"][0][0].clone(), 2.0 - std::f64::consts::FRAC_1_SQRT_2, 1e-3);
        assert!(compression == "skeleton" || summary["far_blocks"].as_u64().unwrap() > 0);
    }
}
