//! Names from CAD files choose faces and bodies, and label conductors.

use serde_json::{Value, json};

use crate::Sandbox;

/// Three boxes: `PAD_A`, `PAD_B` and `GND`.
const BOARD: &str = include_str!("../../../../docs/cases/board.step");

/// With the faces 1 and 2 named `Top side`, and face 3 named `5`.
fn board(name: &str) -> Sandbox {
    let sandbox = Sandbox::new(name);
    let named = BOARD.replacen("ADVANCED_FACE(''", "ADVANCED_FACE('Top side'", 2);
    sandbox.write("board.step", named.replacen("ADVANCED_FACE(''", "ADVANCED_FACE('5'", 1));
    sandbox
}

fn choose(sandbox: &Sandbox, choice: &str) -> crate::Run {
    let case = format!(
        "geometry.file = 'board.step'\nequation.kind = 'laplace'\n[[boundary]]\n{choice}\ndirichlet = 1\n\
         [[boundary]]\nfaces = 'rest'\ndirichlet = 0\n"
    );
    sandbox.write("case.toml", case);
    sandbox.run("solve case.toml --dry-run --level 0 --degree 0")
}

#[test]
fn faces_and_bodies_are_chosen_by_number_range_or_name() {
    let sandbox = board("choices");
    let info = sandbox.run("info board.step").succeeded();
    assert!(info["body_list"][2]["name"] == "GND" && info["patch_list"][1]["name"] == "Top side");
    assert_eq!(info["patch_list"][3].get("name"), Some(&Value::Null));
    for (choice, faces) in [
        ("faces = 4", json!([4])),
        ("faces = '2-4'", json!([2, 3, 4])),
        ("patches = '1–2, 9'", json!([1, 2, 9])),
        ("faces = ['top SIDE', 7, '17 - 18', '2*5']", json!([1, 2, 7, 10, 17, 18])),
        ("body = 'PAD_B'", json!([7, 8, 9, 10, 11, 12])),
        ("body = ['gnd', 1]", json!([1, 2, 3, 4, 5, 6, 13, 14, 15, 16, 17, 18])),
        ("body = '2-3'", json!((7..=18).collect::<Vec<_>>())),
    ] {
        assert_eq!(choose(&sandbox, choice).succeeded()["conditions"][0]["patches"], faces, "{choice}");
    }
}

#[test]
fn a_choice_that_means_nothing_or_two_things_is_refused() {
    let sandbox = board("bad-choices");
    for (choice, cause) in [
        ("body = 'GDN'", "no body is named \"GDN\"; did you mean `GND`?"),
        ("body = 'shield'", "the names are `GND`, `PAD_A`, `PAD_B`"),
        ("faces = [1, 'Topside']", "did you mean `Top side`?"),
        ("faces = 'alll'", "did you mean `all`?"),
        ("faces = 'GND'", "give it under `body`"),
        ("faces = '5'", "the name of face 3"),
        ("faces = '6-1'", "from the lower to the higher"),
        ("faces = '1-99999999999'", "there is no face 99999999999"),
        ("body = 4", "there is no body 4"),
        ("body = []", "empty"),
    ] {
        choose(&sandbox, choice).failed(2, &["case.toml:4:", cause]);
    }
}

#[test]
fn the_matrix_has_names_that_stay_text() {
    let sandbox = Sandbox::new("matrix-names");
    sandbox.write("board.step", BOARD.replace("PAD_A", "=1+2,\"x\"").replace("PAD_B", "GND"));
    let summary = sandbox.run("capacitance board.step --level 0 --degree 1 --tolerance 1e-2").succeeded();
    assert_eq!(summary["conductors"][0], json!({ "name": "=1+2,\"x\"", "bodies": [1] }));
    assert!(summary["peak_field"]["on_sharp_edge"] == true && summary["peak_field"]["strength"].is_null());
    let table = sandbox.read("board.out/capacitance.csv");
    let lines: Vec<&str> = table.lines().collect();
    assert_eq!(lines[0], "maxwell_farads,\"'=1+2,\"\"x\"\"\",GND (body 2),GND (body 3)");
    let row: Vec<f64> = lines[3].split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(json!(row), summary["farads"][2]);
}
