//! Tables of points are read as their writers meant them, or refused with the cause.

use crate::{CHARGED, Sandbox};

fn solved(name: &str) -> Sandbox {
    let sandbox = Sandbox::new(name);
    sandbox.solve(CHARGED).succeeded();
    sandbox
}

#[test]
fn a_unit_counts_wherever_it_is_stated() {
    let tables = [
        // In the cells.
        "1500mm,200mm,300mm\n",
        "x,y,z\n1.5 m, 20 cm, 300 mm\n",
        "1500 mm 200 mm 300 mm\n",
        "Probes 50 mm apart\n1,5m;200mm;3e2mm\n",
        "name, x, y, z\nA, 1500 mm, 200 mm, 300 mm\n",
        "x [mm],y [mm],z [mm]\n1.5 m,200,300\n",
        // In a row or a column of their own.
        "x,y,z\nmm,mm,mm\n1500,200,300\n",
        "id;x;y;z;p\n-;[m];[cm];[mm];[Pa]\n1;1,5;20;300;7\n",
        "# x y z\n# (mm) (mm) (mm)\n1500 200 300\n",
        "m,cm,mm\n1.5,20,300\n",
        "x,y,z,unit\n1500,200,300,mm\n",
        "x y z unit\n150 20 30 cm\n",
        // In a comment or a title.
        "% Length unit: mm\n% x y z\n1500 200 300\n",
        "% Model,a.mph\n% Length unit,mm\n% x,y,z,disp (um)\n1500,200,300,7\n",
        "# all coordinates in millimetres\n1500,200,300\n",
        "Microphones (cm)\nx,y,z\n150,20,30\n",
        "# Pressure unit: Pa, units = mm\n1500,200,300\n",
        "# points in mm: x y z\n1500 200 300\n",
        "x;y;z;all in mm\n1500;200;300\n",
        // In the header.
        "x [mm],y,z\n1500,200,300\n",
        "# x y z [mm]\n1500 200 300\n",
        "x y z in mm\n1500 200 300\n",
        "x / mm  y / cm  z / m\n1500 20 0.3\n",
        "Zmm,Ymm,Xmm\n300,200,1500\n",
        "x1 [mm],x2 [mm],x3 [mm]\n1500,200,300\n",
        // Nowhere.
        "# 5 mm apart, in air, speed in m/s, um die Kugel\n1.5,0.2,0.3\n",
        "x y z m\n1.5 0.2 0.3 7\n",
        "x,y,z,thickness [mm]\n1.5,0.2,0.3,7\n",
    ];
    assert_read_alike(&solved("table-units"), &tables);
}

#[test]
fn coordinates_are_found_among_other_columns() {
    let tables = [
        "x_err,x,y,z\n9,1.5,0.2,0.3\n",
        "r,theta,phi,x,y,z\n9,9,9,1.5,0.2,0.3\n",
        "PosZ,PosY,PosX\n0.3,0.2,1.5\n",
        "id,pos_x,pos_y,pos_z,x_err\n9,1.5,0.2,0.3,9\n",
        "Points:0,Points:1,Points:2\n1.5,0.2,0.3\n",
        "# at range 5 m and bearing 30 deg\n1.5 0.2 0.3\n",
        "My three probes\n1.5 0.2 0.3\n",
        "east,north,up\n1.5,0.2,0.3\n",
        "a [mm];b [cm];c [m]\n1500;20;0,3\n",
    ];
    let sandbox = solved("table-columns");
    assert_read_alike(&sandbox, &tables);
    sandbox.write("rays.csv", "x,y,z,dx,dy,dz\n5,0,0,0,0,1\n");
    sandbox.run("eval case.out --far-field rays.csv").succeeded();
    assert_eq!(sandbox.table("rays.out/far_field.csv")[0]["dz"], 1.0);
}

#[track_caller]
fn assert_read_alike(sandbox: &Sandbox, tables: &[&str]) {
    for text in tables {
        sandbox.write("probes.csv", text);
        let run = sandbox.run("eval case.out --points probes.csv");
        assert_eq!(run.status, 0, "{text}{}", run.log);
        let rows = sandbox.table("probes.out/values.csv");
        let is_right = |(axis, metres): (&str, f64)| (rows[0][axis] - metres).abs() < 1e-12;
        assert!(
            rows.len() == 1 && [("x", 1.5), ("y", 0.2), ("z", 0.3)].into_iter().all(is_right),
            "{text}{rows:?}"
        );
    }
}

#[test]
fn a_table_that_may_mean_something_else_is_refused_with_its_line() {
    let tables = [
        ("1500mm,0mm,0mm\n2,0,0\n", 2, "no unit, but one in line 1"),
        ("1500 200 300 mm\n", 1, "no unit"),
        ("2m,30deg,45°\n2,0,0\n", 1, "`30deg`, with an unknown unit"),
        ("0,0,3\"\n", 1, "unknown unit"),
        ("x,y,z,unit\n2,0,0,furlong\n", 2, "unknown unit `furlong`"),
        ("x,y,z\nm,deg,deg\n2,30,45\n", 2, "`m`"),
        ("x [mm],y [cm],z\n1,2,3\n", 1, "z may be in mm or in cm"),
        ("x [m],y [m],z [m]\nmm,mm,mm\n1,2,3\n", 2, "mm here, but m in the header"),
        ("# units: mm\n# in inches\n1,2,3\n", 2, "but line 1 names mm"),
        ("# Length unit: furlong\n1,2,3\n", 1, "no known unit"),
        ("# radius in mm: 50\n1,2,3\n", 1, "mentions a unit"),
        ("# mesh size in mm\n1,2,3\n", 1, "mentions a unit"),
        ("% Length unit,Å\n1,2,3\n", 1, "no known unit"),
        ("# m deg deg\n2 30 45\n", 1, "polar"),
        ("2,0,0\n# from here on in mm\n3000,0,0\n", 2, "another unit"),
        ("r,theta,phi\n2,30,45\n", 1, "polar"),
        ("# rho phi z\n2 30 1\n", 1, "polar"),
        ("Azimuth [deg];Elevation [deg]\n30;45\n", 1, "polar"),
        ("r,θ,φ,E_x,E_y,E_z\n2,30,45,7,7,7\n", 1, "polar"),
        ("id,x,y\n1,2,3\n", 1, "no column z"),
        ("# x z pressure\n1 2 3\n", 1, "no column y"),
        ("x,y,grad_z\n1,2,3\n", 1, "no column z"),
        ("x,y,E_x,E_y,E_z\n1,2,7,7,7\n", 1, "no column z"),
        ("Abstand;Winkel;Höhe\n2;30;1\n", 1, "polar"),
        ("id,east,north\n1,2,3\n", 1, "with `id` there"),
        ("z,a,b\n1,2,3\n", 1, "with `z` there"),
        ("a,b [deg],c\n2,30,1\n", 1, "unknown unit"),
    ];
    let sandbox = solved("table-refusals");
    for (text, line, cause) in tables {
        sandbox.write("probes.csv", text);
        sandbox.run("eval case.out --points probes.csv").failed(2, &[&format!("probes.csv:{line}: "), cause]);
    }
}
