use std::f64::consts::PI;

use serde_json::json;

use crate::{Sandbox, assert_close};

#[test]
fn shapes_take_their_parameters_and_places() {
    let shapes = [
        ("'sphere'\nradius = 2\nunit = 'cm'", 4.0 / 3.0 * PI * 8e-6, [0.02, 0.02, 0.02]),
        ("'torus'\nradius = 3\ntube_radius = 1", 6.0 * PI * PI, [4.0, 4.0, 1.0]),
        ("'cylinder'\nradius = 2\nheight = 5\ntranslate = [1, 0, -1]", 20.0 * PI, [3.0, 2.0, 4.0]),
        ("'ellipsoid'\nsemi_axes = [1, 2, 4]\nscale = -0.5", 4.0 / 3.0 * PI, [0.5, 1.0, 2.0]),
        (
            "'cube'\nsize = [1, 2, 3]\nrotate = { axis = [0, 0, 2], degrees = 90 }\ntranslate = [5, 0, 0]",
            6.0,
            [5.0, 1.0, 3.0],
        ),
        ("'cube'\nmatrix = [[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 2, 1]]", 2.0, [2.0, 1.0, 3.0]),
    ];
    let sandbox = Sandbox::new("shapes");
    for (text, volume, corner) in shapes {
        sandbox.write("shape.toml", format!("[geometry]\nshape = {text}"));
        let info = sandbox.run("info shape.toml").succeeded();
        assert_close(info["volume"].clone(), volume, 1e-10);
        (0..3).for_each(|axis| assert_close(info["bounding_box"][1][axis].clone(), corner[axis], 1e-6));
        assert_eq!(info["repairs"].as_array().unwrap().len(), usize::from(text.contains("-0.5")));
    }
}

#[test]
fn converted_files_read_back_in_their_unit() {
    let sandbox = Sandbox::new("convert");
    for (name, unit, metres) in [("ball.dat", " --unit mm", 1e-3), ("ball.IGS", "", 1.0)] {
        sandbox.run(&format!("convert sphere {name}")).succeeded();
        let info = sandbox.run(&format!("info {name}{unit}")).succeeded();
        assert_eq!(
            [&info["patches"], &info["bodies"], &info["closed"]],
            [&json!(6), &json!(1), &json!(true)]
        );
        assert_close(info["area"].clone(), 4.0 * PI * metres * metres, 1e-10);
        let capacitance = sandbox.run(&format!("capacitance {name}{unit}")).succeeded();
        assert_close(capacitance["normalized"][0][0].clone(), metres, 1e-6);
    }
}

#[test]
fn info_names_open_edges_and_defects_with_faces_and_positions() {
    let sandbox = Sandbox::new("defects");
    let plate = sandbox.run("info plate").succeeded();
    assert!(
        plate["closed"] == false
            && plate["volume"].is_null()
            && plate["free_edges"].as_array().unwrap().len() == 4
    );
    sandbox
        .write("pair.toml", "geometry = [{ shape = 'sphere' }, { shape = 'sphere', translate = [2, 0, 0] }]");
    let defect = &sandbox.run("info pair.toml").succeeded()["defects"][0];
    assert!(
        defect["message"].as_str().unwrap().contains("touch")
            && [2, 7].iter().any(|&face| defect["patch"] == face)
    );
    assert_close(defect["position"][0].clone(), 1.0, 1e-3);
    assert_eq!(defect["fatal"], false);
    sandbox
        .write("cubes.toml", "geometry = [{ shape = 'cube' }, { shape = 'cube', translate = [0.5, 0, 0] }]");
    let cubes = sandbox.run("info cubes.toml").succeeded();
    assert_close(cubes["outer_area"].clone(), 8.0, 1e-12);
    assert_close(cubes["union_volume"].clone(), 1.5, 1e-12);
}

#[test]
fn new_case_files_solve_as_they_are_and_with_their_comments_as_keys() {
    let sandbox = Sandbox::new("new");
    std::fs::create_dir(sandbox.0.join("cases")).unwrap();
    sandbox.run("convert sphere ball.dat").succeeded();
    for kind in ["scattering", "radiation", "electrostatics"] {
        let case = format!("cases/{kind}.toml");
        sandbox.run(&format!("new ball.dat --kind {kind} --out {case}")).succeeded();
        let text = sandbox.read(&case);
        assert!(text.contains("file = \"../ball.dat\""), "{text}");
        sandbox.run(&format!("solve {case} --level 0 --degree 2")).succeeded();
        sandbox.write(
            &case,
            ["points", "plane", "[[", "monostatic"]
                .iter()
                .fold(text, |text, key| text.replace(&format!("\n# {key}"), &format!("\n{key}"))),
        );
        sandbox.run(&format!("solve {case} --dry-run")).succeeded();
    }
    assert!(sandbox.run("completions bash").succeeded()["script"].as_str().unwrap().contains("--dry-run"));
}
