use serde_json::Value;

use crate::{PULSATING, Sandbox, complex, pulsating};

fn each(summary: &Value, key: &str) -> Vec<Value> {
    summary["frequencies"].as_array().unwrap().iter().map(|part| part[key].clone()).collect()
}

#[test]
fn a_sweep_resumes_only_what_is_whole_and_unchanged() {
    let sandbox = Sandbox::new("resume");
    let case = |list: &str| {
        PULSATING.replace("= 50", &format!("= {list}")).replace("0.001", "\"0.001*frequency/50\"")
    };
    assert_eq!(each(&sandbox.solve(&case("[20, 60]")).succeeded(), "resumed"), [false, false]);
    std::fs::remove_file(sandbox.0.join("case.out/60Hz/values.csv")).unwrap();
    let longer = format!("# a comment changes nothing\n{}", case("{ from = 20, to = 60, count = 3 }"));
    assert_eq!(each(&sandbox.solve(&longer).succeeded(), "resumed"), [true, false, false]);

    let rows = sandbox.table("case.out/values.csv");
    assert_eq!(
        rows.iter().map(|row| row["frequency"]).collect::<Vec<_>>(),
        [20.0, 20.0, 40.0, 40.0, 60.0, 60.0]
    );
    let exact = |frequency: f64, r: f64| pulsating(frequency, r) * frequency / 50.0;
    assert!(rows.iter().step_by(2).all(|row| (complex(row) - exact(row["frequency"], 2.0)).norm() < 1e-6));
    sandbox.write("new.csv", "0,3,0\n");
    sandbox.run("eval case.out --points new.csv").succeeded();
    assert!((complex(&sandbox.table("new.out/values.csv")[1]) - exact(40.0, 3.0)).norm() < 1e-6);

    assert_eq!(each(&sandbox.solve(&case("[20]")).succeeded(), "resumed"), [true]);
    for change in ["--restart", "--tolerance 1e-3"] {
        assert_eq!(each(&sandbox.run(&format!("solve case.toml {change}")).succeeded(), "resumed"), [false]);
    }
    sandbox.write("case.toml", case("[20]").replace("0.001", "0.002"));
    assert_eq!(each(&sandbox.run("solve case.toml --tolerance 1e-3").succeeded(), "resumed"), [false]);
}

#[test]
fn a_failed_frequency_is_flagged_and_the_others_are_solved() {
    let sandbox = Sandbox::new("flagged");
    let run = sandbox.solve(&PULSATING.replace("= 50", "= [20, 1e6, 40]"));
    run.failed(1, &["too coarse", "error: 1 of 3 frequencies failed: 1000000Hz"]);
    assert!(run.json["converged"] == false && each(&run.json, "converged") == [true, false, true]);
    assert_eq!(
        sandbox.table("case.out/far_field.csv").iter().map(|row| row["frequency"]).collect::<Vec<_>>(),
        [20.0, 40.0]
    );
}
