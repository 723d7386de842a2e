//! Tests that keep the manual true to the code.

use std::fs::read_to_string;

use crate::document::root;

/// CI runs the examples, and with them the code that these pages show.
#[test]
fn rust_in_the_manual_is_taken_from_examples() {
    let of_operators =
        ["crates/bem-operators/examples/screened_kernel.rs", "crates/isobem/examples/dielectric.rs"];
    for (page, examples) in [
        ("docs/rust.md", &["crates/isobem/examples/echo.rs"][..]),
        ("docs/tutorials/kernel.md", &["crates/h2-fmm/examples/yukawa.rs"]),
        ("docs/tutorials/formulation.md", &of_operators),
    ] {
        let read = |path: &&str| read_to_string(root().join(path)).unwrap();
        let (text, code) = (read(&page), examples.iter().map(read).collect::<String>());
        let blocks: Vec<_> =
            text.split("```rust").skip(1).filter_map(|rest| rest.split("```").next()).collect();
        assert!(!blocks.is_empty() && blocks.iter().all(|block| code.contains(block.trim())), "{page}");
    }
}
