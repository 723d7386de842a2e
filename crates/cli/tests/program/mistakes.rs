use crate::{CHARGED, Sandbox};

#[test]
fn a_mistake_in_a_case_file_is_told_with_its_line_and_cause() {
    let second = "dirichlet = 1\n[[boundary]]\npatches = [2]\nneumann = 0";
    let mistakes = [
        ("dirichlet", "dirichelt", "7:1", "did you mean `dirichlet`?"),
        ("[numerics]", "[numeric]", "8:2", "did you mean `numerics`?"),
        ("degree = 1", "frequency = 1", "9:1", "belongs in [equation]"),
        ("\"laplace\"", "\"laplas\"", "4:8", "did you mean `laplace`?"),
        ("\"laplace\"", "\"helmholtz\"", "3:1", "needs `wavenumber` or `frequency`"),
        ("\"laplace\"", "\"helmholtz\"\nwavenumber = \"1 - i\"", "5:14", "negative imaginary part"),
        ("\"laplace\"", "\"helmholtz\"\nfrequency = [1, 2, 1]", "5:13", "lists 1 twice"),
        ("\"sphere\"", "\"sphere\"\nheight = 2", "3:1", "the sphere has no `height`"),
        ("\"sphere\"", "\"sphere\"\nscale = [1, 0, 1]", "3:9", "flattens"),
        ("\"sphere\"", "“sphere”", "2:9", "straight quotes"),
        ("shape = \"sphere\"", "file = \"gone.step\"", "2:8", "no such file"),
        ("dirichlet = 1", "dirichlet = \"2*sqr(x)\"", "7:16", "did you mean `sqrt`?"),
        ("dirichlet = 1", "dirichlet = \"log(x - x)\"", "7:13", "not finite at"),
        ("dirichlet = 1", "dirichlet = nan", "7:13", "finite"),
        ("dirichlet = 1", "dirichlet = 0,5", "7:", "decimal point"),
        ("dirichlet = 1", "dirichlet = 1\nneumann = 0", "8:1", "together with `dirichlet`"),
        ("dirichlet = 1", "velocity = 1", "7:12", "needs the Helmholtz equation"),
        ("dirichlet = 1", second, "9:11", "face 2 already has condition 1"),
        ("\"all\"", "[1, 2, 4]", "5:1", "faces 3, 5, 6"),
        ("\"all\"", "[7]", "6:12", "there is no face 7"),
        ("\"all\"", "[0]", "6:12", "from 1"),
        ("level = 1", "level = 14", "10:9", "lower the level"),
        ("level = 1", "level = 1.5", "10:9", "whole number"),
        ("level = 1", "tolerance = 2", "10:13", "below 1"),
        ("[output]", "[incident]\npoint_source = [0, 0, 0]\n[output]", "12:16", "wrong side"),
        ("[0, -3, 4]", "[0, -3]", "12:22", "a list of 3"),
        ("[output]", "[output]\nexact = \"nx\"", "12:9", "no normal"),
    ];
    let sandbox = Sandbox::new("mistakes");
    for (right, wrong, place, cause) in mistakes {
        let run = sandbox.solve(&CHARGED.replace(right, wrong));
        run.failed(2, &[&format!("error: case.toml:{place}"), cause]);
        assert!(run.json["error"].as_str().unwrap().contains(cause) && !sandbox.has("case.out"));
    }
}

#[test]
fn a_case_file_cut_off_anywhere_is_checked_or_refused() {
    let sandbox = Sandbox::new("truncated");
    for length in (0..CHARGED.len()).step_by(3) {
        sandbox.write("case.toml", &CHARGED[..length]);
        let run = sandbox.run("solve case.toml --dry-run");
        if run.status != 0 {
            run.failed(2, &["error: case.toml:"]);
        }
    }
}

#[test]
fn mistakes_in_other_files_and_in_the_command_are_bad_input() {
    let sandbox = Sandbox::new("commands");
    sandbox.write("values.csv", "x,y,z\n2,0,0\n3,0,O\n");
    sandbox
        .solve(&CHARGED.replace("[[2, 0, 0], [0, -3, 4]]", "'values.csv'"))
        .failed(2, &["values.csv:3: z is `O`"]);
    sandbox.write("values.csv", "x,y,z\n2,0,0\n");
    sandbox.run("convert cube cube.dat").succeeded();
    sandbox.write("cut.dat", &sandbox.read("cube.dat")[..200]);
    let mistakes = [
        ("info cut.dat", "cut.dat:"),
        ("info spehre", "did you mean `sphere`?"),
        ("solve gone.toml", "cannot read gone.toml"),
        ("solve case.toml --out .", "would replace values.csv"),
        ("solve case.toml --out cube.dat", "cannot use cube.dat"),
        ("solve case.toml --level 30", "lower the level"),
        ("solve case.toml --storage sparse", "possible values"),
        ("capacitance cube --tolerance -1", "`tolerance` must be"),
        ("capacitance cube --unit cubit", "unknown unit"),
        ("eval gone --points values.csv", "gone does not exist"),
        ("convert cube cube.stl", "must end in"),
        ("convert cube.dat cube.dat", "the input itself"),
        ("new cube --out case.toml", "case.toml exists"),
    ];
    mistakes.into_iter().for_each(|(line, cause)| sandbox.run(line).failed(2, &[cause]));
}

#[test]
fn files_saved_on_windows_give_the_same_values() {
    let sandbox = Sandbox::new("windows");
    sandbox.solve(CHARGED).succeeded();
    let expected = sandbox.table("case.out/values.csv");
    let utf16 = |text: &str| -> Vec<u8> {
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    std::fs::create_dir_all(sandbox.0.join("cases/tables")).unwrap();
    sandbox.write(
        "cases/tables/mics.csv",
        utf16("Mikrofone\nX [mm];Y [mm];Z [mm]\n2000,0;0;0\n0;-3000;4000\n;;\n"),
    );
    sandbox
        .write("cases/saved.toml", utf16(&CHARGED.replace("[[2, 0, 0], [0, -3, 4]]", r"'tables\mics.csv'")));
    sandbox.run("solve cases/saved.toml").succeeded();
    let rows = sandbox.table("saved.out/values.csv");
    assert!(
        rows.len() == 2
            && rows.iter().zip(expected).all(|(a, b)| a["y"] == b["y"] && (a["re"] - b["re"]).abs() < 1e-12)
    );
}
