//! Materials, planes and floating conductors in case files.

use crate::Sandbox;

/// Tests change it by replacing text, and rely on its line numbers.
const COATED: &str = r#"[[geometry]]
shape = "sphere"
name = "core"
[[geometry]]
shape = "sphere"
radius = 2
name = "coat"
[[material]]
body = "coat"
permittivity = 8
[equation]
kind = "laplace"
permittivity = 2
[[boundary]]
faces = "all"
charge = 1e-9
[numerics]
tolerance = 1e-3
[output]
points = [[0, 0, 1.5]]
"#;

#[test]
fn a_charge_in_a_coat_has_the_potential_that_the_capacitance_gives() {
    let sandbox = Sandbox::new("coated");
    sandbox.write("case.toml", COATED);
    let farads = 4.0 * std::f64::consts::PI * isobem::VACUUM_PERMITTIVITY / (0.5 / 8.0 + 0.5 / 2.0);
    let matrix = sandbox.run("capacitance case.toml --tolerance 1e-3 --out matrix").json;
    assert_eq!(
        (matrix["conductors"].as_array().unwrap().len(), &matrix["conductors"][0]["name"]),
        (1, &"core".into())
    );
    assert!((matrix["farads"][0][0].as_f64().unwrap() / farads - 1.0).abs() < 1e-3);
    let solved = sandbox.run("solve case.toml").json;
    assert!((solved["conductors"][0]["potential"].as_f64().unwrap() * farads / 1e-9 - 1.0).abs() < 1e-3);
}

#[test]
fn mistakes_in_materials_and_planes_are_shown_at_their_lines() {
    let sandbox = Sandbox::new("media-mistakes");
    let plane = |normal: &str, offset: f64| {
        format!("[[plane]]\nnormal = {normal}\noffset = {offset}\nkind = \"grounded\"\n")
    };
    for (case, line, reason) in [
        (COATED.replace("permittivity = 8", "permittivity = 0"), 10, "must be positive"),
        (COATED.replace("permittivity = 8", "density = -1"), 10, "must be positive"),
        (COATED.replace("body = \"coat\"", "body = \"cot\""), 9, "did you mean `coat`"),
        (COATED.replace("\"sphere\"\nradius = 2", "\"disc\"\nradius = 2"), 9, "open sheet"),
        (COATED.replace("faces = \"all\"", "faces = 7"), 15, "between two media"),
        (COATED.to_owned() + &plane("[0, 0, 1]", -1.9), 22, "crosses"),
        (COATED.to_owned() + &plane("[0, 0, 1]", -3.0) + &plane("[0, 1, 1]", -9.0), 26, "right angles"),
    ] {
        sandbox.write("case.toml", case);
        let run = sandbox.run("solve case.toml");
        assert!(
            run.status == 2 && run.log.contains(&format!("case.toml:{line}:")) && run.log.contains(reason),
            "{}",
            run.log
        );
    }
}

#[test]
fn a_new_case_has_a_stub_for_each_named_solid() {
    let sandbox = Sandbox::new("material-stubs");
    sandbox.write("pcb.step", include_str!("../../../../docs/cases/pcb.step"));
    assert_eq!(sandbox.run("new pcb.step --kind electrostatics").status, 0);
    let stub = "# [[material]]              # without one, it is a conductor\n# body = \"FR4\"\n# permittivity = 4.4\n";
    let case = sandbox.read("pcb.toml");
    assert!(case.contains(stub) && case.matches("[[material]]").count() == 4, "{case}");
    sandbox.write("pcb.toml", case.replace(stub, &format!("\n{stub}").replace("\n# ", "\n")));
    assert_eq!(sandbox.run("solve pcb.toml --dry-run").status, 0);
}
