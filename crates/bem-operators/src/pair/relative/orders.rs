//! The numbers of points on a tile, from the smoothness of the kernel and the mappings, and from what the splines hold.
//!
//! The form of each estimate comes from Bernstein's ellipse. Its constants are empirical, and `tests/entries` holds them to
//! a plain quadrature.

use num_complex::Complex64;
use quadrature::Smoothness;
use simd::Line;

use super::coordinate::Point;
use super::products::SplineProducts;
use super::sampler::Variation;
use super::strip::{GridSize, MOST_ROOTS, PerVariable, Strip, StripRule, Trapezoid};
use crate::panel::{ChartView, Orders};

/// One direction of a tile, with what the sampler has found there.
pub(super) struct TileSide<'a> {
    pub(super) direction: usize,
    pub(super) products: &'a SplineProducts,
    pub(super) strip: Strip,
    pub(super) trapezoid: Trapezoid,
    pub(super) variation: PerVariable<Variation>,
}

/// The points of Duffy's rule on the singular tile, for each direction.
pub(super) struct DuffyPoints {
    /// Along its `z`, in the triangle where that is the larger.
    pub(super) radial: [usize; 2],
    /// Across the triangle in which its `z` is the smaller.
    pub(super) angular: [usize; 2],
}

pub(super) struct TileOrders<'a> {
    pub(super) views: &'a [ChartView<'a>; 2],
    pub(super) orders: Orders,
    /// Whether there is more than the single layer, so that the kernel or the splines are differentiated.
    pub(super) is_strong: bool,
}

impl TileOrders<'_> {
    /// Of the kernel and both mappings together.
    pub(super) fn smoothness(&self, side: &TileSide<'_>) -> PerVariable<Smoothness> {
        let edges = side.trapezoid.edges();
        PerVariable {
            z: match side.strip.ratio() {
                Some(ratio) => self.along_a_logarithm(side, ratio),
                None => self.along(side.direction, edges.z, side.variation.z),
            },
            u: self.along(side.direction, edges.u, side.variation.u),
        }
    }

    /// The same for one variable, which runs along these edges.
    fn along(&self, direction: usize, edges: [[Point; 2]; 2], kernel: Variation) -> Smoothness {
        let mut smoothness = Smoothness::from_ends([1.0, 0.0], kernel.closeness)
            .oscillating(self.orders.wavenumber * kernel.length);
        for (side, view) in self.views.iter().enumerate() {
            let fraction = edges.iter().map(|[p, q]| 0.5 * (q[side] - p[side]).abs()).fold(0.0, f64::max);
            smoothness = smoothness.and(view.smoothness(direction).on_part(fraction));
        }
        smoothness
    }

    /// The same for `ln z`. The mappings and the wave change most at the far end, where the nodes are furthest apart.
    fn along_a_logarithm(&self, side: &TileSide<'_>, ratio: f64) -> Smoothness {
        let (kernel, length) = (side.variation.z, ratio.ln());
        let rho = self.along(side.direction, side.trapezoid.edges().z, Variation::default()).rho();
        // How far the mappings stay analytic, in units of the far end's `z`.
        let reach = 0.25 * (rho - 1.0 / rho) * (1.0 - 1.0 / ratio);
        let of_mappings = Smoothness::at_distance(Complex64::new(1.0, reach).ln().norm(), length);
        let phase = self.orders.wavenumber * kernel.length * length.max(1.0);
        Smoothness::from_ends([1.0, 0.0], kernel.closeness).and(of_mappings).oscillating(phase)
    }

    /// Whether the mappings and the wave change so little on a strip of this `length` in space that it may be logarithmic.
    pub(super) fn is_mild(&self, direction: usize, strip: Trapezoid, length: f64) -> bool {
        /// Of the kernel's own degree, about three quarters.
        const DEGREE_PER_DECAY: f64 = 0.62;
        let smoothness = self.along(direction, strip.edges().z, Variation { closeness: 0.0, length });
        smoothness.degree(self.orders.decay) <= DEGREE_PER_DECAY * self.orders.decay
    }

    /// The points for interpolation. Along `z` the integrals of two splines form one of degree `2p + 1`.
    pub(super) fn grid(&self, side: &TileSide<'_>, smoothness: PerVariable<Smoothness>) -> GridSize {
        /// From this decay on, the splines' highest terms show under a strong kernel, and need one more point.
        const TIGHT: f64 = 15.0;
        let TileSide { direction, products, strip, .. } = *side;
        let degree = self.orders.degree as f64 - f64::from(products.has_derivatives);
        let [test, trial] = self.views.map(|view| view.chart.repeats[view.directions[direction]]);
        let spans = PerVariable {
            z: (strip.far - strip.near).abs() / products.narrowest_span.min(products.polynomial_reach),
            u: self
                .views
                .iter()
                .map(|view| view.chart.pieces[view.directions[direction]])
                .fold(1.0, f64::max),
        };
        let averaged =
            Orders { decay: self.orders.decay - self.gain_of_averaging(smoothness.z), ..self.orders };
        let spare = usize::from(self.is_strong && self.orders.decay > TIGHT);
        let in_z = match strip.is_logarithmic {
            // In `ln z` the splines hold all degrees.
            true => smoothness.z.degree(averaged.decay).clamp(1.0, 1e4).ceil() as usize,
            false => averaged.against(smoothness.z, spans.z, 2.0 * degree + 1.0, test + trial),
        };
        GridSize { z: in_z + spare, u: self.orders.against(smoothness.u, spans.u, degree, test.max(trial)) }
    }

    /// The powers of e that `z` can spare: the sampler finds its worst line, while the integrals average over all.
    fn gain_of_averaging(&self, in_z: Smoothness) -> f64 {
        const UNDER_A_STRONG_KERNEL: f64 = 1.3;
        const SHARE_OF_THE_DECAY: f64 = 0.15;
        /// A wave is about as rough on each line, so the gain shrinks with the degree that the wave alone needs.
        const LOSS_PER_DEGREE: f64 = 0.3;
        if self.is_strong {
            UNDER_A_STRONG_KERNEL
        } else {
            SHARE_OF_THE_DECAY * self.orders.decay / (1.0 + LOSS_PER_DEGREE * in_z.degree(0.0))
        }
    }

    pub(super) fn duffy(
        &self,
        sides: &[TileSide<'_>; 2],
        smoothness: [PerVariable<Smoothness>; 2],
    ) -> DuffyPoints {
        /// As in [`Orders::against`], the share of the splines' degree that a Gauss rule must make room for.
        const SHARE_OF_THE_DEGREE: f64 = 0.6;
        let length = sides[0].variation.z.length + sides[1].variation.z.length;
        let angular = |d: usize| {
            let of_kernel = smoothness[d].z.degree(self.orders.decay + 1.0);
            0.5 * (of_kernel + SHARE_OF_THE_DEGREE * self.product_degree() + 1.0)
        };
        DuffyPoints {
            radial: [0, 1].map(|d| self.radial(&sides[d], smoothness[d].u, length).ceil() as usize),
            angular: [0, 1].map(|d| angular(d).ceil() as usize),
        }
    }

    /// The degree in `z` of a product of two splines, once it is integrated along `u`.
    fn product_degree(&self) -> f64 {
        2.0 * self.orders.degree as f64 + 1.0
    }

    /// The points, not rounded, along a ray of this `length` in space.
    fn radial(&self, side: &TileSide<'_>, in_u: Smoothness, length: f64) -> f64 {
        /// Half the points that the splines' products need serve all but their highest terms, and each power of e takes
        /// this many more.
        const POINTS_PER_DECAY: f64 = 0.25;
        /// The share of the products' degree that adds to that of the kernel.
        const SHARE_OF_THE_DEGREE: f64 = 0.15;
        let (decay, products) = (self.orders.decay, self.product_degree());
        let (z, root_end) = (side.strip.far.abs(), side.products.roots[side.strip.root].far.abs());
        // Duffy's substitution has removed the singularity, which leaves the wave, the mappings, and the lines' shrinking.
        let on_ray =
            self.along(side.direction, side.trapezoid.edges().z, Variation { closeness: 0.0, length });
        let mut of_kernel = on_ray.and(in_u.on_part(z / root_end)).degree(decay);
        if z < root_end && !side.trapezoid.is_pointed() {
            // Lines along `u` shrink to nothing at the root's far end, which is a pole unless the kernel is constant on them.
            let pole = Smoothness::from_ends([root_end, root_end - z], z).degree(decay - in_u.rho().ln());
            of_kernel = of_kernel.max(pole - 1.0);
        }
        let of_splines = (products + 1.0).min(0.5 * products + POINTS_PER_DECAY * decay);
        of_splines.max(SHARE_OF_THE_DEGREE * products + 1.0 + of_kernel)
    }

    /// Gives the plain rules of each root the most points in `z` of any, since the narrow ones need them for the splines'
    /// highest terms; and chooses the tables from which all are resampled.
    pub(super) fn even_out(rules: &mut [StripRule]) {
        let is_plain = |rule: &StripRule| !rule.is_singular && !rule.strip.is_logarithmic;
        let mut most = [GridSize::default(); MOST_ROOTS];
        for rule in &*rules {
            let points = if is_plain(rule) { rule.points } else { GridSize { z: 0, ..rule.points } };
            most[rule.strip.root] = most[rule.strip.root].max(points);
        }
        for rule in rules {
            let most = most[rule.strip.root];
            if is_plain(rule) {
                rule.points.z = most.z;
            }
            // Few sizes, since integrating a table costs more than resampling it.
            let step_in_u = if most.u <= 6 { 2 } else { 4 };
            rule.source_points =
                GridSize { z: Line::pad(rule.points.z), u: most.u.next_multiple_of(step_in_u) };
        }
    }
}
