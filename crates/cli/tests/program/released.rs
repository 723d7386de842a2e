//! The flags, keys, columns and JSON keys of version 0.1.0. Nothing here may ever be changed or removed.

use serde_json::Value;

use crate::{CHARGED, Sandbox, assert_close};

const SUMMARY_KEYS: &str = "version command name equation domain frequency wavenumber converged failure tolerance \
    error_estimate max_error radiated_power points wrong_side_points dofs elements degree storage far_blocks \
    operator_bytes iterations threads ranks seconds/assembly seconds/solve seconds/evaluation seconds/total peak_bytes \
    warnings files steps/0/dofs steps/0/degree steps/0/iterations steps/0/residual steps/0/error_estimate \
    steps/0/seconds";
const CASE_KEYS: &str = "conditions/0/kind conditions/0/value conditions/0/line conditions/0/area conditions/0/patches \
    conventions/time_factor conventions/units conventions/normals conventions/far_field conventions/ts_db \
    conventions/spl_db";
const DRY_RUN_KEYS: &str =
    "dry_run dofs elements degree storage memory_bytes refines points conditions warnings";
const INFO_KEYS: &str = "format unit patches pieces bodies closed area volume bounding_box deviation largest_gap notes \
    repairs defects free_edges/0/patch free_edges/0/points body_list/0/body body_list/0/closed body_list/0/cavities \
    body_list/0/area body_list/0/patches patch_list/0/patch patch_list/0/body patch_list/0/area patch_list/0/position \
    patch_list/0/normal";
const VALUES_COLUMNS: &str =
    "x,y,z,re,im,wrong_side,spl_db,grad_x_re,grad_x_im,grad_y_re,grad_y_im,grad_z_re,grad_z_im,error";
const FAR_FIELD_COLUMNS: &str = "dx,dy,dz,re,im,ts_db";
const SWEEP_COLUMNS: &str = ",frequency,wavenumber";

const CASE: &str = r#"
[geometry]
file = "ball.dat"
unit = "cm"
scale = 100
rotate = { axis = [0, 0, 1], degrees = 90 }
matrix = [[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0]]
translate = [-1, 0, 0]
[equation]
kind = "helmholtz"
domain = "exterior"
frequency = 20
sound_speed = 340
density = 1.2
[[boundary]]
patches = [1]
dirichlet = 0
[[boundary]]
patches = 2
neumann = 0
[[boundary]]
patches = [3]
velocity = 0.001
[[boundary]]
patches = [4]
impedance = "density*sound_speed"
[[boundary]]
patches = "rest"
robin = { a = 1, b = -2, g = 0 }
[[incident]]
plane_wave = [1, 0, 0]
amplitude = "2*i"
[[incident]]
point_source = [0, 0, 9]
[numerics]
degree = 1
level = 1
tolerance = 1e-2
storage = "auto"
formulation = "auto"
solver = "auto"
preconditioner = "fast-diagonalisation"
max_iterations = 200
memory_limit = 4
time_limit = 600
[output]
points = "probes.csv"
gradient = true
exact = "0"
far_field = { plane = "xy", count = 4 }
monostatic = false
surface = true
report = true
slice = [{ plane = "xz", center = [0, 0, 0], size = 5, resolution = 2 }, { normal = [1, 1, 0], resolution = [2, 3] }]
volume = { center = [0, 0, 0], size = [5, 6, 7], resolution = 2 }
"#;

#[track_caller]
fn assert_has(json: &Value, keys: &str) {
    for key in keys.split_whitespace() {
        assert!(json.pointer(&format!("/{key}")).is_some(), "{key} is gone");
    }
}

impl Sandbox {
    #[track_caller]
    fn assert_columns(&self, table: &str, columns: &str) {
        let header = self.read(table).lines().next().unwrap().to_owned() + ",";
        assert!(header.starts_with(&format!("{columns},")), "{table}: {header}");
    }
}

#[test]
fn every_key_gives_the_files_columns_and_summary() {
    let sandbox = Sandbox::new("released-case");
    assert_has(&sandbox.run("convert sphere ball.dat").succeeded(), "output patches");
    sandbox.write("probes.csv", "a,b,c\n0,0,3\n");
    let summary = sandbox.solve(CASE).succeeded();
    assert_has(&summary, SUMMARY_KEYS);
    assert_has(&summary, CASE_KEYS);
    assert_close(summary["conditions"][4]["area"].clone(), 4.0 * std::f64::consts::PI / 3.0, 1e-9);
    for file in
        "summary.json solution.json report.html surface.vtu slice_1.vtu slice_2.vtu volume_1.vtu".split(' ')
    {
        assert!(sandbox.has(&format!("case.out/{file}")), "{file}");
    }
    sandbox.assert_columns("case.out/values.csv", VALUES_COLUMNS);
    sandbox.assert_columns("case.out/far_field.csv", FAR_FIELD_COLUMNS);
    for array in "u_re u_im u_abs sigma_re mu_re face body".split(' ') {
        let surface = std::fs::read(sandbox.0.join("case.out/surface.vtu")).unwrap();
        assert!(String::from_utf8_lossy(&surface).contains(&format!("Name=\"{array}\"")), "{array}");
    }

    let range = "frequency = { from = 10, to = 40, count = 2, spacing = \"log\" }";
    let sweep = sandbox.solve(&CASE.replace("frequency = 20", range)).succeeded();
    assert_has(&sweep["frequencies"][1], SUMMARY_KEYS);
    assert_has(&sweep, "frequencies/0/resumed frequencies/0/fingerprint");
    assert!(sandbox.has("case.out/40Hz/values.csv") && sandbox.has("case.out/surface.pvd"));
    sandbox.assert_columns("case.out/values.csv", &[VALUES_COLUMNS, SWEEP_COLUMNS].concat());
    sandbox.assert_columns("case.out/far_field.csv", &[FAR_FIELD_COLUMNS, SWEEP_COLUMNS].concat());
}

#[test]
fn every_shape_parameter_and_choice_is_taken() {
    let sandbox = Sandbox::new("released-choices");
    for (shape, faces, height) in [
        ("'sphere', radius = 2", 6, 2.0),
        ("'ellipsoid', semi_axes = [1, 2, 3]", 6, 3.0),
        ("'cube', size = [1, 2, 4]", 6, 4.0),
        ("'cylinder', radius = 1, height = 5", 14, 5.0),
        ("'torus', radius = 3, tube_radius = 1", 16, 1.0),
        ("'fichera'", 24, 2.0),
        ("'plate', size = [1, 2], translate = [0, 0, 1]", 1, 1.0),
        ("'disc', radius = 2, translate = [0, 0, 1]", 5, 1.0),
    ] {
        sandbox.write("shape.toml", format!("geometry = {{ shape = {shape} }}"));
        let info = sandbox.run("info shape.toml").succeeded();
        assert_eq!(info["patches"], faces);
        assert_close(info["bounding_box"][1][2].clone(), height, 1e-2);
    }
    let settings = [
        "storage = 'dense'",
        "storage = 'h2'",
        "formulation = 'single-layer'",
        "solver = 'direct'",
        "solver = 'iterative'",
        "preconditioner = 'jacobi'",
    ];
    let changes = settings.map(|setting| ("[numerics]", format!("[numerics]\n{setting}")));
    let others = [
        ("patches = \"all\"", "body = 1"),
        ("\"laplace\"", "\"helmholtz\"\nwavenumber = \"1e-6*(1 + i)\""),
        ("dirichlet = 1", "robin = [1, -1, 2]"),
    ];
    for (old, new) in changes.into_iter().chain(others.map(|(old, new)| (old, new.into()))) {
        sandbox.solve(&CHARGED.replace(old, &new)).succeeded();
        assert_close(sandbox.table("case.out/values.csv")[0]["re"], 0.5, 1e-4);
    }
    let inside = CHARGED
        .replace("\"laplace\"", "\"laplace\"\ndomain = \"interior\"")
        .replace("[2, 0, 0]", "[0, 0, 0]");
    sandbox.solve(&inside).succeeded();
    assert_close(sandbox.table("case.out/values.csv")[0]["re"], 1.0, 1e-4);
}

#[test]
fn every_command_and_flag_does_its_work() {
    let sandbox = Sandbox::new("released-flags");
    let numerics = "--degree 2 --level 0 --tolerance 1e-5 --storage h2";
    let assert_applied = |summary: &Value| {
        assert!(summary["degree"] == 2 && summary["elements"] == 6 && summary["storage"] == "h2");
        assert!(summary["tolerance"] == 1e-5 && summary["threads"] == 2);
    };
    sandbox.write("case.toml", CHARGED);
    assert_has(&sandbox.run("solve case.toml --dry-run -q").succeeded(), DRY_RUN_KEYS);
    let run = sandbox.run(&format!("solve case.toml {numerics} --restart --quiet --out solved"));
    assert_eq!(run.log, "");
    assert_applied(&run.succeeded());

    let matrix = sandbox.run(&format!("capacitance sphere --unit mm {numerics} --out matrix")).succeeded();
    assert_applied(&matrix);
    assert_close(matrix["normalized"][0][0].clone(), 1e-3, 1e-4);
    assert_close(matrix["farads"][0][0].clone(), 1.112_650e-13, 1e-4);

    sandbox.write("probes.csv", "0,0,4\n");
    sandbox.run("eval solved --points probes.csv --gradient --far-field probes.csv --out later").succeeded();
    assert_close(sandbox.table("later/values.csv")[0]["grad_z_re"], -1.0 / 16.0, 1e-4);
    assert_close(sandbox.table("later/far_field.csv")[0]["re"], 1.0, 1e-4);

    let info = sandbox.run("info plate --unit cm --out picture").succeeded();
    assert_has(&info, INFO_KEYS);
    assert_close(info["area"].clone(), 1e-4, 1e-9);
    assert!(sandbox.has("picture/report.html") && sandbox.has("picture/surface.vtu"));
    for file in ["a.dat", "a.txt", "a.igs", "a.iges", "a.vtu"] {
        sandbox.run(&format!("convert cube {file} --unit mm")).succeeded();
        assert!(sandbox.has(file));
    }
    for kind in ["scattering", "radiation", "electrostatics"] {
        assert_has(
            &sandbox.run(&format!("new cube --unit mm --kind {kind} --out {kind}.toml")).succeeded(),
            "output",
        );
    }
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert_has(&sandbox.run(&format!("completions {shell}")).succeeded(), "script");
    }
    let failed = sandbox.run("solve gone.toml");
    assert!(failed.status == 2 && failed.json["status"] == 2 && failed.json["error"].is_string());
}
