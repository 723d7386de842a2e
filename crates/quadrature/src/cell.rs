//! Cells: images of the cube `t ∈ [0, 1]⁴` in the product of two squares, on which Gauss rules are laid.
//!
//! A point of the product is `(x, y)` with `x = (x₁, x₂)` and `y = (y₁, y₂)`. A cell treats the pairs `(x₁, y₁)` and
//! `(x₂, y₂)` apart. One of them, the *rim*, is bilinear in `(t₀, t₁)`; the other, the *core*, is trilinear in `(t₀, t₂, t₃)`.
//! For fixed `t₀` a rule is therefore a tensor product of two lists, which is what sum factorisation needs.

type Pair = [f64; 2];

/// Where, along one direction of two squares, the integrand is singular or nearly so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// On the diagonal `x = y`: the squares run side by side.
    Along,
    /// At `x = y = 0`: the squares meet end to end.
    Meet,
    /// Nowhere in particular.
    Apart,
}

/// A part of the product of two unit squares.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    rim_direction: usize,
    /// Corners by `[t₀][t₁]`.
    rim: [[Pair; 2]; 2],
    /// Corners by `[t₀][t₂][t₃]`.
    core: [[[Pair; 2]; 2]; 2],
    /// In a Duffy cell, the distance from the singularity at both ends of `t₀`.
    pub(crate) radial: Option<Pair>,
}

/// A cell at one value of `t₀`. Each corner is `[x, y, Jacobian]`, and all three are linear in between.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slice {
    /// The ends of the rim's segment, by `t₁`.
    pub rim: [[f64; 3]; 2],
    /// The corners of the core's quadrilateral, by `[t₂][t₃]`.
    pub core: [[[f64; 3]; 2]; 2],
}

#[inline]
pub(crate) fn lerp<const N: usize>(a: [f64; N], b: [f64; N], t: f64) -> [f64; N] {
    std::array::from_fn(|c| a[c] + t * (b[c] - a[c]))
}

#[inline]
fn area([a, b]: [Pair; 2], [c, d]: [Pair; 2]) -> f64 {
    ((b[0] - a[0]) * (d[1] - c[1]) - (b[1] - a[1]) * (d[0] - c[0])).abs()
}

const SQUARE: [[Pair; 2]; 2] = [[[0.0, 0.0], [0.0, 1.0]], [[1.0, 0.0], [1.0, 1.0]]];
const DIAGONAL: [Pair; 2] = [[0.0, 0.0], [1.0, 1.0]];

/// The two triangles beside the diagonal, each by `[distance from the singular set][place along it]`.
fn triangles(relation: Relation) -> [[[Pair; 2]; 2]; 2] {
    [[0.0, 1.0], [1.0, 0.0]].map(|corner| match relation {
        Relation::Along => [DIAGONAL, [corner; 2]],
        _ => [[[0.0; 2]; 2], [corner, [1.0; 2]]],
    })
}

impl Cell {
    /// The cells of Sauter and Schwab, in which the Jacobian cancels a singularity of order one or two: eight for
    /// identical squares (`Along` twice), six for a shared edge (`Along` and `Meet`), four for a shared vertex (`Meet` twice).
    /// `Apart` counts as `Meet`.
    ///
    /// For identical squares, the cells at odd places are mirror images, `x ↔ y`, of those at even places.
    pub fn touching(relations: [Relation; 2]) -> Vec<Self> {
        let mut cells = Vec::with_capacity(8);
        for rim_direction in 0..2 {
            let cores = match relations[1 - rim_direction] {
                Relation::Along => &triangles(Relation::Along).map(|triangle| [[DIAGONAL; 2], triangle])[..],
                _ => &[[[[[0.0; 2]; 2]; 2], SQUARE]][..],
            };
            for &core in cores {
                let rims = triangles(relations[rim_direction]);
                cells.extend(rims.map(|rim| Self { rim_direction, rim, core, radial: Some([0.0, 1.0]) }));
            }
        }
        cells
    }

    /// Cells for squares that do not touch. In a direction marked `Along`, one variable measures the distance from the
    /// diagonal, so that resolving a narrow gap costs only the logarithm of its width.
    pub fn near(relations: [Relation; 2]) -> Vec<Self> {
        let rim_direction = usize::from(relations[0] != Relation::Along && relations[1] == Relation::Along);
        let parts = |direction: usize| match relations[direction] {
            Relation::Along => triangles(Relation::Along).to_vec(),
            _ => vec![SQUARE],
        };
        let (rims, cores) = (parts(rim_direction), parts(1 - rim_direction));
        let cell = |rim, core| Self { rim_direction, rim, core: [core; 2], radial: None };
        rims.iter().flat_map(|&rim| cores.iter().map(move |&core| cell(rim, core))).collect()
    }

    /// The direction, 0 or 1, whose pair is the rim.
    pub fn rim_direction(&self) -> usize {
        self.rim_direction
    }

    /// Whether in the core `x` does not depend on `t₃`, nor `y` on `t₂`, so that its list is itself a tensor product.
    pub fn has_rectangular_core(&self) -> bool {
        self.core.iter().all(|[a, b]| {
            a[0][0] == a[1][0] && b[0][0] == b[1][0] && a[0][1] == b[0][1] && a[1][1] == b[1][1]
        })
    }

    /// The cell at `t₀`.
    #[inline]
    pub fn slice(&self, t0: f64) -> Slice {
        let rim = [0, 1].map(|i| lerp(self.rim[0][i], self.rim[1][i], t0));
        let core = [0, 1].map(|i| [0, 1].map(|j| lerp(self.core[0][i][j], self.core[1][i][j], t0)));
        let weighted = |[x, y]: Pair, weight: f64| [x, y, weight];
        Slice {
            rim: [0, 1].map(|i| weighted(rim[i], area([self.rim[0][i], self.rim[1][i]], rim))),
            core: [0, 1]
                .map(|i| [0, 1].map(|j| weighted(core[i][j], area([core[0][j], core[1][j]], core[i])))),
        }
    }

    /// The points `x` and `y` for a rim pair and a core pair.
    #[inline]
    pub(crate) fn place(&self, rim: [f64; 3], core: [f64; 3]) -> [Pair; 2] {
        let [first, second] = if self.rim_direction == 0 { [rim, core] } else { [core, rim] };
        [[first[0], second[0]], [first[1], second[1]]]
    }

    /// The two cells on either side of `t[variable] = at`.
    pub(crate) fn split(&self, variable: usize, at: f64) -> [Self; 2] {
        [1, 0].map(|moved| {
            let mut half = *self;
            for i in 0..2 {
                match variable {
                    0 => half.rim[moved][i] = lerp(self.rim[0][i], self.rim[1][i], at),
                    1 => half.rim[i][moved] = lerp(self.rim[i][0], self.rim[i][1], at),
                    _ => {}
                }
                for j in 0..2 {
                    match variable {
                        0 => half.core[moved][i][j] = lerp(self.core[0][i][j], self.core[1][i][j], at),
                        2 => half.core[i][moved][j] = lerp(self.core[i][0][j], self.core[i][1][j], at),
                        3 => half.core[i][j][moved] = lerp(self.core[i][j][0], self.core[i][j][1], at),
                        _ => {}
                    }
                }
            }
            if let (0, Some(radial)) = (variable, &mut half.radial) {
                radial[moved] = radial[0] + at * (radial[1] - radial[0]);
            }
            half
        })
    }
}

/// A cell with a Gauss rule in each variable.
#[derive(Clone, Copy, Debug)]
pub struct CellRule {
    /// The cell.
    pub cell: Cell,
    /// The number of points in `t₀`, …, `t₃`.
    pub points: [usize; 4],
}

impl CellRule {
    /// Calls `visit(x, y, weight)` for each point. A fast integrator works on [`Cell::slice`] instead.
    pub fn for_each(&self, mut visit: impl FnMut([f64; 2], [f64; 2], f64)) {
        let rules = self.points.map(crate::GaussRule::clamped);
        for (t0, w0) in rules[0].iter() {
            let Slice { rim, core } = self.cell.slice(t0);
            for (t1, w1) in rules[1].iter() {
                let a = lerp(rim[0], rim[1], t1);
                for (t2, w2) in rules[2].iter() {
                    let ends = [0, 1].map(|j| lerp(core[0][j], core[1][j], t2));
                    for (t3, w3) in rules[3].iter() {
                        let b = lerp(ends[0], ends[1], t3);
                        let [x, y] = self.cell.place(a, b);
                        visit(x, y, w0 * w1 * w2 * w3 * a[2] * b[2]);
                    }
                }
            }
        }
    }
}
