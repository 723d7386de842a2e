//! When the program says that it has met its tolerance, it has; and where there is no answer, it says so.

use std::path::Path;

use serde_json::Value;

use crate::{CHARGED, PULSATING, Row, Sandbox, complex, pulsating};

fn numbers(list: &Value) -> impl Iterator<Item = Vec<f64>> {
    let row = |row: &Value| row.as_array().unwrap().iter().map(|x| x.as_f64().unwrap_or(f64::NAN)).collect();
    list.as_array().into_iter().flatten().map(row)
}

/// The longest difference between the table's `columns` and the right vectors, over the longest of those.
fn relative_error(rows: &[Row], columns: &[&str], right: &Value) -> f64 {
    let length = |vector: &mut dyn Iterator<Item = f64>| vector.fold(0.0, f64::hypot);
    let miss =
        |(row, right): (&Row, Vec<f64>)| length(&mut columns.iter().zip(right).map(|(&key, x)| row[key] - x));
    let worst = rows.iter().zip(numbers(right)).map(miss).max_by(f64::total_cmp).unwrap_or(0.0);
    worst / numbers(right).map(|vector| length(&mut vector.into_iter())).fold(f64::MIN_POSITIVE, f64::max)
}

/// Runs `tests/answers/NAME.toml`, and holds it to `NAME.json`, whose `source` says where the answer is from.
fn keeps_its_word(name: &str) {
    let read = |extension: &str| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/answers/{name}.{extension}"));
        std::fs::read_to_string(path).unwrap()
    };
    let (sandbox, right): (_, Value) = (Sandbox::new(name), serde_json::from_str(&read("json")).unwrap());
    sandbox.write("case.toml", read("toml"));
    let option =
        right["tolerance"].as_f64().map_or(String::new(), |tolerance| format!(" --tolerance {tolerance}"));
    let summary =
        sandbox.run(&format!("{} case.toml{option}", right["command"].as_str().unwrap())).succeeded();

    let mut errors = Vec::new();
    let found: Vec<Vec<f64>> = numbers(&summary["normalized"]).collect();
    for (i, row) in numbers(&right["normalized"]).enumerate() {
        let known = row.into_iter().enumerate().filter(|(_, entry)| entry.is_finite());
        errors
            .extend(known.map(|(j, entry)| (found[i][j] - entry).abs() / (found[i][i] * found[j][j]).sqrt()));
    }
    if sandbox.has("case.out/values.csv") {
        let rows = sandbox.table("case.out/values.csv");
        errors.push(relative_error(&rows, &["re", "im"], &right["values"]));
        errors.push(relative_error(&rows, &["grad_x_re", "grad_y_re", "grad_z_re"], &right["gradients"]));
    }
    let (error, tolerance) =
        (errors.into_iter().max_by(f64::total_cmp).unwrap(), summary["tolerance"].as_f64().unwrap());
    let allowed = match summary["error_estimate"].as_f64() {
        Some(estimate) => (3.0 * estimate).clamp(0.1 * tolerance, 1.5 * tolerance),
        None => 3.0 * tolerance,
    };
    assert!(error <= allowed, "{error:e} is above {allowed:e}");
}

macro_rules! answers {
    ($($name:ident),* $(,)?) => {
        $(#[test]
        fn $name() {
            keeps_its_word(stringify!($name));
        })*
    };
}

answers!(
    ball_over_block,
    cap_2_degrees,
    discs_gap_1_to_1000,
    fast_decay,
    near_soft_sphere,
    near_spheroid,
    on_two_discs,
    pad_over_plane,
    source_on_surface,
    sphere_close_over_plate,
    surface_field_sphere,
    surface_value_degree_4,
    tip_field_1_to_10,
);

/// [`CHARGED`] or [`PULSATING`], refined to a tolerance.
fn refined(case: &str, tolerance: f64) -> String {
    case.replace("tolerance = 1e-7\n", "")
        .replace("degree = 1\nlevel = 1", &format!("tolerance = {tolerance}"))
}

#[test]
fn eval_estimates_the_error_at_each_of_its_own_points() {
    let sandbox = Sandbox::new("estimates");
    let incident = "dirichlet = 0\n[incident]\npoint_source = [0, 0, 2]";
    let solved = sandbox.solve(&refined(CHARGED, 1e-3).replace("dirichlet = 1", incident)).succeeded();
    let on_sphere = (0..40)
        .map(|n| f64::from(n) * 0.077)
        .map(|t| format!("{},{},{}\n", 0.6 * t.sin(), 0.8 * t.sin(), t.cos()));
    sandbox.write("points.csv", on_sphere.collect::<String>() + "0,30,0\n");
    let evaluated = sandbox.run("eval case.out --points points.csv").succeeded();

    // The grounded sphere has one image charge.
    let exact = |row: &Row| {
        let from = |height: f64| row["x"].hypot(row["y"]).hypot(row["z"] - height);
        (1.0 / from(2.0) - 0.5 / from(0.5)) / (4.0 * std::f64::consts::PI)
    };
    let rows = sandbox.table("points.out/values.csv");
    let mut ratios: Vec<f64> =
        rows.iter().map(|row| row["error_estimate"] / (row["re"] - exact(row)).abs()).collect();
    ratios.sort_by(f64::total_cmp);
    assert!(ratios[0] > 0.5 && ratios[20] < 30.0, "{ratios:?}");
    assert!(
        evaluated["error_estimate"].as_f64().unwrap() > 10.0 * solved["error_estimate"].as_f64().unwrap()
    );
}

#[test]
fn points_with_no_answer_are_flagged_and_the_others_finished() {
    let sandbox = Sandbox::new("singular");
    let case = refined(CHARGED, 1e-2)
        .replace("sphere", "cube")
        .replace("dirichlet = 1", "dirichlet = 1\n[incident]\npoint_source = [3, 0, 0]");
    let run = sandbox.solve(
        &case.replace("[[2, 0, 0], [0, -3, 4]]", "[[1, 1, 0.5], [3, 0, 0], [0.5, 0.5, 1]]\ngradient = true"),
    );
    assert!(run.log.contains("no answer exists"));
    assert_eq!(run.succeeded()["singular_points"], 2);
    let [edge, source, face] = &sandbox.table("case.out/values.csv")[..] else {
        panic!("three rows are expected")
    };
    assert_eq!([edge, source, face].map(|row| row["singular"]), [1.0, 1.0, 0.0]);
    assert!(edge["grad_x_re"].is_nan() && source["re"].is_nan() && source["error_estimate"].is_infinite());
    assert!([edge, face].iter().all(|row| (row["re"] - 1.0).abs() < 1.5e-2));
    assert!(face["grad_x_re"].abs() < 1.5e-2 * face["grad_z_re"].abs());
}

#[test]
fn a_tolerance_out_of_reach_gives_the_best_answer_and_the_place_that_held_it_back() {
    let sandbox = Sandbox::new("out_of_reach");
    let case =
        refined(CHARGED, 1e-6).replace("sphere", "plate").replace("[output]", "time_limit = 1e-3\n[output]");
    let run = sandbox.solve(&case.replace("[[2, 0, 0], [0, -3, 4]]", "[[0.99, 0.99, 0]]"));
    run.failed(1, &["time limit", "face 1 near (0.9", "the point (0.99, 0.99, 0)"]);
    let row = &sandbox.table("case.out/values.csv")[0];
    assert!((row["re"] - 1.0).abs() < 3.0 * row["error_estimate"] && row["error_estimate"] < 1e-2);
}

#[test]
fn a_sweep_keeps_its_columns_in_place_and_watches_the_power() {
    let sandbox = Sandbox::new("later_columns");
    let summary = sandbox
        .solve(&(refined(PULSATING, 1e-4).replace("= 50", "= [50, 80]") + "power = true\n"))
        .succeeded();
    assert!(sandbox.read("case.out/values.csv").starts_with(
        "x,y,z,re,im,wrong_side,spl_db,frequency,wavenumber,error_estimate,singular,phase_deg\n"
    ));
    let row = &sandbox.table("case.out/values.csv")[2];
    assert!((complex(row) - pulsating(80.0, 2.0)).norm() < 3.0 * row["error_estimate"]);
    let power = 2.0 * std::f64::consts::PI * pulsating(80.0, 1.0).norm_sqr() / (1.21 * 343.0);
    crate::assert_close(summary["frequencies"][1]["radiated_power"].clone(), power, 1e-4);
}

#[test]
fn a_narrow_peak_or_a_tiny_spot_in_the_data_is_found() {
    // The mean of the data over the unit sphere is the field's charge.
    let distance = "sqrt((x - 0.48)^2 + (y - 0.36)^2 + (z - 0.8)^2)";
    for (data, mean) in
        [(format!("exp(-({distance}/1e-4)^2)"), 0.25e-8), (format!("max(0, 1e-3 - {distance})"), 1e-9 / 12.0)]
    {
        let sandbox = Sandbox::new("narrow_data");
        let case = refined(CHARGED, 1e-2).replace("dirichlet = 1", &format!("dirichlet = \"{data}\""));
        sandbox.solve(&case.replace("[[2, 0, 0], [0, -3, 4]]", "[[0, 1e4, 0]]")).succeeded();
        crate::assert_close(sandbox.table("case.out/values.csv")[0]["re"], mean * 1e-4, 1.5e-2);
    }
}
