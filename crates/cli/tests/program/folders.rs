//! No run loses a file of the user's, an earlier result or its own, and no two runs mix.

use std::collections::BTreeMap;
use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::{CHARGED, PULSATING, Sandbox};

const MINE: &str = "{ \"note\": \"a file of the user's\" }\n";

fn sweep(frequencies: &str) -> String {
    PULSATING.replace("= 50", &format!("= {frequencies}")).replace("level = 1", "level = 0")
}

impl Sandbox {
    fn names(&self, folder: &str) -> Vec<String> {
        self.contents(folder).into_keys().collect()
    }

    /// A folder among them has no text.
    fn contents(&self, folder: &str) -> BTreeMap<String, Option<String>> {
        let entries = fs::read_dir(self.0.join(folder)).unwrap().map(Result::unwrap);
        entries
            .map(|entry| (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).ok()))
            .collect()
    }

    fn start(&self, line: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isobem"));
        command.args(line.split(' ')).args(["--threads", "1"]).current_dir(&self.0);
        command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }
}

#[test]
fn no_command_replaces_a_file_that_is_not_its_own() {
    let sandbox = Sandbox::new("foreign");
    sandbox.solve(CHARGED).succeeded();
    sandbox.write("sweep.toml", sweep("[20, 40]"));
    sandbox.write("probes.csv", "3,0,0\n");
    let clashes = [
        ("solve case.toml", "report.html"),
        ("solve case.toml", "summary.json"),
        ("solve case.toml", "values.csv"),
        ("solve case.toml", "solution.json"),
        ("solve sweep.toml", "surface.pvd"),
        ("solve sweep.toml", "40Hz/far_field.csv"),
        ("capacitance sphere --level 0", "surface.vtu"),
        ("eval case.out --points probes.csv", "values.csv"),
        ("info sphere", "report.html"),
    ];
    for (index, (command, name)) in clashes.into_iter().enumerate() {
        let file = format!("{index}/{name}");
        fs::create_dir_all(sandbox.0.join(&file).parent().unwrap()).unwrap();
        sandbox.write(&file, MINE);
        sandbox.run(&format!("{command} --out {index}")).failed(2, &[&file, "not what isobem wrote"]);
        assert!(sandbox.read(&file) == MINE && sandbox.names(&index.to_string()).len() == 1, "{command}");
    }
    for name in ["part.igs", "notes.txt", "mesh.VTU"] {
        sandbox.write(name, MINE);
        sandbox.run(&format!("convert cube {name}")).failed(2, &[name, "not what isobem wrote"]);
        assert_eq!(sandbox.read(name), MINE);
    }
}

#[test]
fn a_file_put_in_the_place_of_a_result_is_neither_replaced_nor_removed() {
    let sandbox = Sandbox::new("substituted");
    sandbox.solve(CHARGED).succeeded();
    sandbox.write("case.out/report.html", MINE);
    let before = sandbox.contents("case.out");
    sandbox.solve(CHARGED).failed(2, &["report.html"]);
    assert_eq!(sandbox.contents("case.out"), before);
    sandbox.solve(&format!("{CHARGED}report = false")).succeeded();
    assert_eq!(sandbox.read("case.out/report.html"), MINE);
}

#[test]
fn every_command_replaces_its_own_files_even_without_a_summary() {
    let sandbox = Sandbox::new("again");
    sandbox.write("case.toml", format!("{PULSATING}slice = {{ plane = 'xy', resolution = 2 }}"));
    sandbox.write("sweep.toml", sweep("[20]"));
    sandbox.write("probes.csv", "3,0,0\n");
    let commands = [
        "solve case.toml",
        "solve sweep.toml --restart",
        "eval sweep.out --points probes.csv",
        "info cube --out info",
        "convert cube cube.dat",
        "convert cube cube.iges",
        "convert cube cube.vtu",
    ];
    commands.iter().chain(&commands).for_each(|command| _ = sandbox.run(command).succeeded());
    fs::remove_file(sandbox.0.join("case.out/summary.json")).unwrap();
    sandbox.run(commands[0]).succeeded();
    assert!(sandbox.names("case.out").iter().all(|name| !name.starts_with('.')));
}

#[test]
fn a_second_run_is_kept_out_of_a_folder_until_the_first_ends() {
    let sandbox = Sandbox::new("concurrent");
    sandbox.write("long.toml", sweep("{ from = 1, to = 50, count = 5000 }"));
    let mut first = sandbox.start("solve long.toml --out case.out");
    while !sandbox.has("case.out/1Hz") && first.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    let second = sandbox.solve(&sweep("[70]"));
    first.kill().unwrap();
    first.wait().unwrap();
    second.failed(2, &["another run of isobem is writing there"]);

    sandbox.solve(&sweep("[70]")).succeeded();
    let frequencies: Vec<_> =
        sandbox.names("case.out").into_iter().filter(|name| name.ends_with("Hz")).collect();
    assert_eq!(frequencies, ["70Hz"]);
}

#[test]
fn a_new_result_leaves_no_stale_frequency_and_takes_nothing_else() {
    let sandbox = Sandbox::new("stale");
    sandbox.solve(&sweep("[20, 40, 60, 80]")).succeeded();
    sandbox.write("case.out/40Hz/notes.txt", MINE);
    fs::rename(sandbox.0.join("case.out/80Hz"), sandbox.0.join("case.out/80Hz-kept")).unwrap();
    fs::create_dir(sandbox.0.join("case.out/70Hz")).unwrap();
    sandbox.write("case.out/70Hz/.partial-values.csv", "x,y");
    sandbox.write("90Hz.toml", PULSATING);
    sandbox.run("solve 90Hz.toml --out case.out/90Hz").succeeded();

    sandbox.solve(&sweep("[20, 30]")).succeeded();
    assert!(!sandbox.has("case.out/60Hz") && !sandbox.has("case.out/70Hz"));
    assert!(sandbox.names("case.out/40Hz") == ["notes.txt"]);
    sandbox.solve(PULSATING).succeeded();
    assert!(!sandbox.has("case.out/20Hz") && !sandbox.has("case.out/30Hz"));
    assert!(sandbox.has("case.out/80Hz-kept/values.csv") && sandbox.has("case.out/90Hz/values.csv"));
}

#[test]
fn a_sweep_that_another_has_half_replaced_is_not_evaluated() {
    let sandbox = Sandbox::new("half");
    sandbox.solve(&sweep("[20, 40]")).succeeded();
    fs::create_dir(sandbox.0.join("case.out/40Hz/.partial-values.csv")).unwrap();
    sandbox.solve(&sweep("[20, 40]").replace("0.001", "0.002")).failed(1, &["cannot write"]);
    sandbox.write("probes.csv", "3,0,0\n");
    sandbox.run("eval case.out --points probes.csv").failed(2, &["20Hz is of another case"]);
}

#[test]
fn a_failed_write_keeps_the_old_results_and_all_new_ones_that_could_be_written() {
    let sandbox = Sandbox::new("rescue");
    sandbox.solve(CHARGED).succeeded();
    fs::create_dir(sandbox.0.join("case.out/.partial-values.csv")).unwrap();
    let before = sandbox.contents("case.out");
    let run = sandbox.solve(&CHARGED.replace("dirichlet = 1", "dirichlet = 6"));
    run.failed(1, &["cannot write", "values.csv", "earlier results are unchanged", "rescued-1"]);
    let mut after = sandbox.contents("case.out");
    after.remove("rescued-1");
    assert_eq!(after, before);
    assert_eq!(
        sandbox.names("case.out/rescued-1"),
        ["report.html", "solution.json", "summary.json", "surface.vtu"]
    );
    sandbox.write("probes.csv", "3,0,0\n");
    sandbox.run("eval case.out/rescued-1 --points probes.csv").succeeded();
    crate::assert_close(sandbox.table("probes.out/values.csv")[0]["re"], 2.0, 1e-5);
}

#[test]
fn a_sweep_that_is_killed_at_any_moment_resumes_to_the_same_results() {
    const KILLS: u32 = 12;
    let sandbox = Sandbox::new("killed");
    sandbox.write("case.toml", sweep("[10, 20, 30, 40]") + "report = false");
    let start = Instant::now();
    assert!(sandbox.start("solve case.toml --out whole").wait().unwrap().success());
    let duration = start.elapsed();
    // The runs replace another sweep, which has a frequency that must go.
    sandbox.write("other.toml", sweep("[20, 25, 40]").replace("0.001", "0.002"));
    sandbox.run("solve other.toml --out case.out").succeeded();
    for kill in 1..=KILLS {
        let mut run = sandbox.start("solve case.toml");
        // Multiples of the golden ratio spread evenly. They are halved, so that the first runs do not finish.
        std::thread::sleep(duration.mul_f64((f64::from(kill) * 0.618).fract() / 2.0));
        run.kill().unwrap();
        run.wait().unwrap();
    }
    assert!(sandbox.start("solve case.toml").wait().unwrap().success());
    for folder in ["", "10Hz", "20Hz", "30Hz", "40Hz"] {
        let [whole, resumed] = ["whole", "case.out"].map(|top| {
            let mut files = sandbox.contents(&format!("{top}/{folder}"));
            // It holds times.
            files.remove("summary.json").unwrap();
            files
        });
        assert!(whole == resumed, "{folder}: {:?}", resumed.keys());
    }
}
