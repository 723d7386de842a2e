//! Levels, phases, arcs and the files for crossover programs, against the pulsating sphere's closed form.

use std::f64::consts::{PI, SQRT_2, TAU};

use isobem::Complex64;

use crate::{CHARGED, PULSATING, Sandbox, assert_close, complex, pulsating};

const ARC: &str = "{ plane = \"zx\", from = -90, to = \"90°\", count = 7 }";

fn level(pressure: Complex64, reference: f64) -> f64 {
    20.0 * (pressure.norm() / SQRT_2 / reference).log10()
}

/// That of [`PULSATING`].
fn far_field(frequency: f64) -> Complex64 {
    pulsating(frequency, 1.0) * Complex64::cis(-TAU * frequency / 343.0)
}

#[test]
fn an_arc_has_its_angles_levels_and_phases() {
    let sandbox = Sandbox::new("arc");
    let summary = sandbox.solve(&PULSATING.replace("[[0, 0, 2]]", ARC)).succeeded();
    let rows = sandbox.table("case.out/far_field.csv");
    let angles: Vec<f64> = rows.iter().map(|row| row["angle_deg"]).collect();
    assert_eq!(angles, [-90.0, -60.0, -30.0, 0.0, 30.0, 60.0, 90.0]);
    assert_eq!([rows[0]["dx"], rows[3]["dz"], rows[6]["dz"]], [-1.0, 1.0, 0.0]);
    for row in &rows {
        assert_close(row["spl_db"], level(far_field(50.0), 20e-6), 1e-6);
        assert_close(row["phase_deg"], far_field(50.0).arg().to_degrees(), 1e-6);
        assert!(row["di_db"].abs() < 1e-4 && !row.contains_key("spl_db_re_1upa"));
    }
    let impedance = 4.0 * PI * pulsating(50.0, 1.0) / 0.001;
    assert_close(summary["radiation_impedance"][0].clone(), impedance.re, 1e-6);
    assert_close(summary["radiation_impedance"][1].clone(), impedance.im, 1e-6);
    assert!(
        summary["directivity_index"].as_f64().unwrap().abs() < 1e-4 && summary["reference_pressure"] == 20e-6
    );
    assert_close(summary["largest_value"]["level_db"].clone(), level(pulsating(50.0, 2.0), 20e-6), 1e-6);

    for (arc, cause) in [
        ("{ plane = 'xy', from = 0 }", "needs `to`"),
        ("{ plane = 'xy', from = 0, to = 400 }", "more than 360"),
        ("{ plane = 'xy', from = 5, to = 5, count = 3 }", "only one direction"),
        ("{ plane = 'xy', from = 0, to = 5, count = 1 }", "from 2"),
        ("[0, 0, 1]\nfrd = true", "needs a list or a range"),
    ] {
        sandbox.solve(&PULSATING.replace("[[0, 0, 2]]", arc)).failed(2, &["case.toml:1", cause]);
    }
}

#[test]
fn levels_in_water_refer_to_a_micropascal_and_the_released_column_does_not() {
    let sandbox = Sandbox::new("water");
    // The wavenumber of 50 Hz in air.
    let water = "frequency = \"50*1500/343\"\nsound_speed = 1500\ndensity = 1000";
    let summary = sandbox.solve(&PULSATING.replace("frequency = 50", water)).succeeded();
    let harder = 1500.0 * 1000.0 / (343.0 * 1.21);
    for (table, exact) in [("values", pulsating(50.0, 2.0)), ("far_field", far_field(50.0))] {
        let row = &sandbox.table(&format!("case.out/{table}.csv"))[0];
        assert_close(row["spl_db_re_1upa"], level(exact * harder, 1e-6), 1e-6);
        assert_close(row["spl_db"], level(exact * harder, 20e-6), 1e-6);
    }
    assert_close(
        summary["largest_far_field"]["level_db"].clone(),
        level(far_field(50.0) * harder, 1e-6),
        1e-6,
    );
}

#[test]
fn only_a_plane_wave_of_amplitude_one_gives_a_target_strength() {
    let sandbox = Sandbox::new("scattered");
    let case = PULSATING.replace("velocity = 0.001", "neumann = 0").replace("1e-7", "1e-3");
    for amplitude in [1.0, 3.0] {
        let summary = sandbox
            .solve(&format!("{case}[incident]\nplane_wave = [1, 0, 0]\namplitude = {amplitude}"))
            .succeeded();
        assert_eq!(summary["largest_far_field"]["ts_db"].is_null(), amplitude != 1.0);
        assert!(summary["radiation_impedance"].is_null() && summary["directivity_index"].is_null());
        let row = &sandbox.table("case.out/values.csv")[0];
        let wave = complex(row) - Complex64::new(row["scattered_re"], row["scattered_im"]);
        assert!((wave - amplitude * Complex64::cis(2.0 * TAU * 50.0 / 343.0)).norm() < 1e-12);
    }
}

#[test]
fn a_sweep_writes_responses_for_crossover_programs() {
    let sandbox = Sandbox::new("frd");
    let case = PULSATING
        .replace("= 50", "= [60, 20, 40]")
        .replace("[[0, 0, 2]]", ARC)
        .replace("[0, -3, 4]", "[0, 0, 0]");
    let name = "a\n100\t90\t0\\";
    sandbox.write(&format!("{name}.toml"), format!("{case}frd = true\nreport = false"));
    let command = format!("solve {name}.toml --out out");
    sandbox.run(&command).succeeded();
    let rows = |file: &str| -> Vec<Vec<f64>> {
        let text = sandbox.read(&format!("out/{file}.frd"));
        assert!(text.contains("dB re 20 uPa"));
        let lines = text.lines().filter(|line| !line.starts_with("* "));
        lines.map(|line| line.split(' ').map(|cell| cell.parse().unwrap()).collect()).collect()
    };
    let at_two_metres = |frequency: f64| pulsating(frequency, 2.0);
    for (file, exact) in [("angle_-30", &far_field as &dyn Fn(f64) -> Complex64), ("point_1", &at_two_metres)]
    {
        assert_eq!(rows(file).iter().map(|row| row[0]).collect::<Vec<_>>(), [20.0, 40.0, 60.0]);
        for row in rows(file) {
            assert!((row[1] - level(exact(row[0]), 20e-6)).abs() < 1e-3);
            assert!((row[2] + exact(row[0]).arg().to_degrees()).abs() < 1e-2);
        }
    }
    assert!(rows("point_2").is_empty(), "it lies inside the sphere");
    let row = &sandbox.table("out/sweep.csv")[1];
    assert_close(row["radiation_impedance_im"], 4.0 * PI * pulsating(20.0, 1.0).im / 0.001, 1e-6);

    sandbox.write("out/angle_0.frd", "20 90 0\n");
    sandbox.run(&command).failed(2, &["angle_0.frd", "not what isobem wrote"]);
}

#[test]
fn a_charged_sphere_gives_its_charge_dipole_and_field() {
    let case = CHARGED.replace("\"sphere\"", "\"sphere\"\nradius = 0.5\ntranslate = [0, 0, 3]");
    let summary =
        Sandbox::new("electrode").solve(&case.replace("dirichlet = 1", "dirichlet = 100")).succeeded();
    let (conductor, charge) = (&summary["conductors"][0], 100.0 * 0.5 * 1.112_650_056e-10);
    assert!(conductor["name"] == "body 1" && conductor["bodies"][0] == 1 && conductor["potential"] == 100.0);
    assert_close(conductor["charge"].clone(), charge, 1e-5);
    assert_close(summary["dipole_moment"][2].clone(), 3.0 * charge, 1e-5);
    assert_close(summary["peak_field"]["strength"].clone(), 200.0, 1e-3);
    assert_eq!(summary["peak_field"]["on_sharp_edge"], false);
}
