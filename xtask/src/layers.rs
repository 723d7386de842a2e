//! Tests that keep the workspace in the shape that docs/architecture.md describes.

use std::process::Command;

use serde_json::Value;

/// The libraries from the bottom up, each with all that it may use.
const LIBRARIES: &[(&str, &[&str])] = &[
    ("simd", &[]),
    ("splines", &[]),
    ("nurbs-geom", &["splines"]),
    ("quadrature", &[]),
    ("h2-fmm", &["simd"]),
    ("bem-operators", &["simd", "splines", "nurbs-geom", "quadrature", "h2-fmm"]),
    ("krylov", &["simd"]),
    ("cad-io", &["splines", "nurbs-geom", "quadrature"]),
    ("isobem", &["splines", "nurbs-geom", "quadrature", "h2-fmm", "bem-operators", "krylov", "cad-io"]),
];

/// Each of these may use every library, and those before it.
const FRONT_ENDS: &[&str] = &["distributed", "cli", "python", "benches", "xtask"];

fn may_use(user: &str, used: &str) -> bool {
    let place = |name: &str| FRONT_ENDS.iter().position(|&end| end == name);
    match LIBRARIES.iter().find(|library| library.0 == user) {
        Some((_, allowed)) => allowed.contains(&used),
        None => place(used) < place(user),
    }
}

fn short_name(package: &Value) -> &str {
    let name = package["name"].as_str().unwrap();
    name.strip_prefix("isobem-").unwrap_or(name)
}

#[test]
fn crates_depend_only_on_those_below_them() {
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    assert!(packages.len() > LIBRARIES.len());
    for package in packages {
        let user = short_name(package);
        let is_known = FRONT_ENDS.contains(&user) || LIBRARIES.iter().any(|library| library.0 == user);
        assert!(is_known, "give `{user}` its place in this file");
        for dependency in package["dependencies"].as_array().unwrap().iter().filter(|d| d["path"].is_string())
        {
            let used = short_name(dependency);
            assert!(may_use(user, used), "`{user}` must not depend on `{used}`");
        }
    }
}

#[test]
fn the_rule_itself_points_downwards() {
    for (index, (user, allowed)) in LIBRARIES.iter().enumerate() {
        assert!(allowed.iter().all(|used| LIBRARIES[..index].iter().any(|below| below.0 == *used)), "{user}");
    }
    assert!(may_use("cli", "isobem") && !may_use("isobem", "cli") && !may_use("h2-fmm", "splines"));
}
