//! Quantities with units, and Windows paths, in case files.

use crate::{CHARGED, PULSATING, Sandbox, assert_close};

const IN_SI: &str = r#"
    geometry = { shape = "sphere", radius = 0.0254, translate = [0.5, 0, -0.02] }
    equation = { kind = "helmholtz", frequency = [1100, 2000], sound_speed = 1500, density = 1025 }
    boundary = { patches = "all", velocity = "0.002*(1 + nz)" }
    incident = { point_source = [0.3, 0, 0] }
    numerics = { degree = 1, level = 0 }
    output = { points = [[1, -0.25, 0.3048]], slice = { plane = "xy", center = [0, 0, 0.1], size = 0.2, resolution = 2 } }"#;

const WITH_UNITS: &str = r#"
    geometry = { shape = "sphere", radius = "1 inch", translate = ["500 mm", 0, "-2cm"] }
    boundary = { patches = "all", velocity = "2*(1 + nz) mm/s" }
    incident = { point_source = ["3e2 mm", 0, 0] }
    numerics = { degree = 1, level = 0 }
    [equation]
    kind = "helmholtz"
    frequency = { from = "1.1 kHz", to = "0.002 MHz", count = 2 }
    sound_speed = "1.5 km/s"
    density = "1.025 g/cm³"
    [output]
    points = [["1 m", "-1/4 m", "1 ft"]]
    slice = { plane = "xy", center = [0, 0, "100 mm"], size = "20 cm", resolution = 2 }"#;

#[test]
fn a_case_with_units_gives_the_results_of_the_same_in_si() {
    let sandbox = Sandbox::new("quantities");
    let [plain, converted] = [IN_SI, WITH_UNITS].map(|case| {
        sandbox.solve(case).succeeded();
        let slice = sandbox.read("case.out/1100Hz/slice_1.vtu");
        (sandbox.table("case.out/values.csv"), slice.split_once("<Points>").unwrap().1.to_owned())
    });
    assert!(converted.0.len() == 2 && plain.1 == converted.1);
    for (plain, converted) in plain.0.iter().zip(&converted.0) {
        plain.iter().for_each(|(column, &value)| assert_close(converted[column], value, 1e-9));
    }
}

#[test]
fn a_length_with_a_unit_is_not_in_the_unit_of_its_part() {
    let sandbox = Sandbox::new("part-units");
    let matrix = "[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, '5 cm']]";
    sandbox.write(
        "box.toml",
        format!("[geometry]\nshape = 'cube'\nunit = 'mm'\nsize = [20, '3 cm', '1 m']\nmatrix = {matrix}"),
    );
    let corner = &sandbox.run("info box.toml").succeeded()["bounding_box"][1];
    for (axis, metres) in [0.02, 0.03, 1.05].into_iter().enumerate() {
        assert_close(corner[axis].clone(), metres, 1e-9);
    }
}

#[test]
fn a_wavenumber_is_per_length() {
    let sandbox = Sandbox::new("per-length");
    let case = PULSATING.replace("frequency = 50", "wavenumber = ['0.01 1/cm', '11/km', '(2 + i) rad/km']");
    let summary = sandbox.solve(&case.replace("level = 1", "level = 0")).succeeded();
    let names: Vec<_> = summary["frequencies"].as_array().unwrap().iter().map(|part| &part["name"]).collect();
    assert_eq!(names, ["k1", "k0.011", "k0.002+0.001i"]);
}

#[test]
fn a_wrong_unit_is_told_with_its_place_and_the_right_ones() {
    let mistakes = [
        ("= 50", "= '2 mm'", "5:13", "must be a frequency, but `mm` is the unit of a length; use Hz"),
        ("= 50", "= { from = 1, to = '9 m/s', count = 2 }", "5:30", "`m/s` is the unit of a speed"),
        ("= 50", "= '2 mhz'", "5:13", "unknown unit `mhz`; use Hz, kHz or MHz"),
        ("= 50", "= '1 + 2 kHz'", "5:13", "in brackets"),
        ("= 50", "= '1,5 kHz'", "5:15", "decimal point"),
        ("= 50", "= '-2 kHz'", "5:13", "not below zero"),
        ("= 50", "= '1e308 kHz'", "5:13", "finite"),
        ("= 50", "= 2 kHz", "5:", "in quotes: \"2 kHz\""),
        ("= 50", "= [50, 2kHz]", "5:", "in quotes: \"2kHz\""),
        ("= 50", "= ['1.1 kHz', 1100]", "5:13", "lists 1100 twice"),
        ("= 50", "= 50\ndensity = '1 kg/m^2'", "6:11", "unknown unit `kg/m^2`"),
        ("= 50", "= 50\nsound_speed = '343 m'", "6:15", "must be a speed"),
        ("0.001", "'1 kHz'", "8:12", "must be a speed"),
        ("[2, 0, 0]", "['2 Hz', 0, 0]", "14:12", "must be a length"),
        ("\"sphere\"", "'sphere'\nscale = '2 mm'", "3:9", "takes no unit"),
    ];
    let sandbox = Sandbox::new("wrong-units");
    for (right, wrong, place, cause) in mistakes {
        sandbox.solve(&PULSATING.replace(right, wrong)).failed(2, &[&format!("case.toml:{place}"), cause]);
    }
}

#[test]
fn a_windows_path_is_answered_with_what_to_type() {
    let paths = [
        (r#""C:\Users\me\probes.csv""#, r#"type "C:/Users/me/probes.csv", or 'C:\Users\me\probes.csv'"#),
        // These backslashes make valid escapes.
        (r#""data\tables\new.csv""#, r#"type "data/tables/new.csv", or 'data\tables\new.csv'"#),
        (r#""\\server\data\\p.csv""#, r#"type "//server/data/p.csv""#),
        (r"data\probes.csv", r#"type "data/probes.csv""#),
    ];
    let sandbox = Sandbox::new("backslashes");
    for (path, advice) in paths {
        sandbox
            .solve(&CHARGED.replace("[[2, 0, 0], [0, -3, 4]]", path))
            .failed(2, &["case.toml:12:", advice]);
    }
}
