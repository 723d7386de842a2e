//! The dimensions of the Bernstein superspace.

use anyhow::Result;
use benchmarks::Shape;
use isobem::bem_operators::{Space, Superspace};

use super::Lab;
use crate::claim::Claim;
use crate::table::{Table, cells};

/// The paper's table for `p = 0…4` and `m = 1…5`, with 16,384 for its misprint 16,348.
#[rustfmt::skip]
const PRINTED: [(Shape, [[usize; 5]; 5]); 3] = [
    (Shape::Sphere, [
        [24, 96, 384, 1536, 6144],
        [96, 384, 1536, 6144, 24576],
        [216, 864, 3456, 13824, 55296],
        [384, 1536, 6144, 24576, 98304],
        [600, 2400, 9600, 38400, 153600],
    ]),
    (Shape::Torus, [
        [64, 256, 1024, 4096, 16384],
        [256, 1024, 4096, 16384, 65536],
        [576, 2304, 9216, 36864, 147456],
        [1024, 4096, 16384, 65536, 262144],
        [1600, 6400, 25600, 102400, 409600],
    ]),
    (Shape::Fichera, [
        [96, 384, 1536, 6144, 24576],
        [384, 1536, 6144, 24576, 98304],
        [864, 3456, 13824, 55296, 221184],
        [1536, 6144, 24576, 98304, 393216],
        [2400, 9600, 38400, 153600, 614400],
    ]),
];

pub(super) fn run(lab: &mut Lab) -> Result<()> {
    let mut shown = Table::new("shape | p | m = 1 | m = 2 | m = 3 | m = 4 | m = 5");
    let mut data = Table::new("shape | degree | level | superspace | printed | unknowns");
    for (shape, printed) in PRINTED {
        let (surface, name) = (shape.surface()?, format!("{shape:?}"));
        for (degree, printed) in printed.into_iter().enumerate() {
            let mut row = cells![name, degree];
            for (level, printed) in (1..).zip(printed) {
                let space = Space::uniform(&surface, degree, level)?;
                let dimension = Superspace::of(&space).dimension();
                row.push(dimension.to_string());
                data.push(cells![name, degree, level, dimension, printed, space.dimension()]);
            }
            let printed = printed.map(|dimension| dimension.to_string()).join(", ");
            lab.claim(Claim::equal(
                format!("{name}, p = {degree}, dimensions"),
                row[2..].join(", "),
                printed,
            ));
            shown.push(row);
        }
    }
    lab.section.heading("Dimensions of the superspace");
    lab.section.text(
        "The space of Bernstein polynomials on each element. Every entry is checked against the paper's.",
    );
    lab.section.table(shown);
    lab.data(&data)
}
