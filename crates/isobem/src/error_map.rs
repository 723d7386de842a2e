//! The error of a field at any point, from the error on each element.
//!
//! An element's error is a ripple on the scale of the element, which dies out within a few of its lengths, and a small point
//! source, which is all that is left of it further away.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use quadrature::Smoothness;

use crate::measure::{Element, Elements};

/// A cluster of elements acts as one source beyond so many of its radii.
const CLEARANCE: f64 = 4.0;
const LEAF_SIZE: usize = 4;

/// Smooth splines miss as much of a kernel as polynomials would if its singularity were nearer by this factor.
const NEARER: f64 = 0.6;

/// A ripple's gradient is up to this many times what its wavelength suggests, where the splines have a kink.
const KINK: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ElementError {
    /// The amplitude of the ripple on the wall, along each direction.
    pub(crate) ripples: [f64; 2],
    /// The strength of the source.
    pub(crate) source: f64,
}

/// Absolute errors of the value and of the gradient.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PointError {
    pub(crate) value: f64,
    pub(crate) gradient: f64,
}

/// The error at a point, by where it comes from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Parts {
    pub(crate) remote: PointError,
    pub(crate) local: PointError,
}

#[derive(Clone, Debug)]
struct Cluster {
    centre: Vec3,
    radius: f64,
    source: f64,
    /// Its run of [`ErrorMap::order`].
    members: Range<usize>,
    children: Option<[usize; 2]>,
}

#[derive(Clone, Debug)]
pub(crate) struct ErrorMap {
    elements: Elements,
    errors: Vec<ElementError>,
    order: Vec<usize>,
    /// The root is the last.
    clusters: Vec<Cluster>,
}

impl ErrorMap {
    pub(crate) fn new(elements: Elements, errors: Vec<ElementError>) -> Self {
        let mut map = Self { order: (0..elements.len()).collect(), elements, errors, clusters: Vec::new() };
        map.grow(0..map.order.len());
        map
    }

    fn grow(&mut self, members: Range<usize>) -> usize {
        let (elements, own) = (&self.elements, &mut self.order[members.clone()]);
        let centres = || own.iter().map(|&n| elements[n].centre);
        let [low, high] = [Vec3::min, Vec3::max].map(|pick| centres().reduce(pick).unwrap_or_default());
        let centre = (low + high) * 0.5;
        let extent = |&n: &usize| elements[n].centre.distance(centre) + elements[n].length();
        let (radius, source) =
            (own.iter().map(extent).fold(0.0, f64::max), own.iter().map(|&n| self.errors[n].source).sum());
        let mut children = None;
        if own.len() > LEAF_SIZE {
            let axis = (0..3).max_by(|&a, &b| (high - low)[a].total_cmp(&(high - low)[b])).unwrap_or(0);
            own.select_nth_unstable_by(own.len() / 2, |&a, &b| {
                elements[a].centre[axis].total_cmp(&elements[b].centre[axis])
            });
            let middle = members.start + members.len() / 2;
            children = Some([self.grow(members.start..middle), self.grow(middle..members.end)]);
        }
        self.clusters.push(Cluster { centre, radius, source, members, children });
        self.clusters.len() - 1
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self::mixed(
            &[(&self, ElementError { ripples: [factor; 2], source: factor })],
            self.elements.wavenumber,
        )
    }

    /// The sum of maps on the same elements, each with a factor for each part of an element's error. There must be one.
    pub(crate) fn mixed(maps: &[(&Self, ElementError)], wavenumber: Complex64) -> Self {
        let mut elements = maps[0].0.elements.clone();
        elements.wavenumber = wavenumber;
        let of_element = |n: usize| ElementError {
            ripples: [0, 1].map(|d| {
                maps.iter().map(|(map, factors)| map.errors[n].ripples[d] * factors.ripples[d]).sum()
            }),
            source: maps.iter().map(|(map, factors)| map.errors[n].source * factors.source).sum(),
        };
        let errors = (0..elements.len()).map(of_element).collect();
        Self::new(elements, errors)
    }

    pub(crate) fn errors(&self) -> &[ElementError] {
        &self.errors
    }

    /// The absolute error of the value at a point.
    pub(crate) fn at(&self, point: Vec3) -> f64 {
        let Parts { remote, local } = self.parts(point, &mut |_, _| {});
        remote.value + local.value
    }

    /// Also tells `visit` each nearby element's number, and the effects of its two ripples.
    pub(crate) fn parts(&self, point: Vec3, visit: &mut impl FnMut(usize, [PointError; 2])) -> Parts {
        let (mut parts, mut pending) = (Parts::default(), vec![self.clusters.len() - 1]);
        let mut radiate = |source: f64, distance: f64, nearest: f64| {
            let field = self.unit_source(distance, nearest);
            parts.remote.value += source * field.value;
            parts.remote.gradient += source * field.gradient;
        };
        let mut squares = PointError::default();
        while let Some(cluster) = pending.pop().map(|n| &self.clusters[n]) {
            let distance = cluster.centre.distance(point);
            // A damped field comes from the nearest part of a cluster alone.
            if distance > CLEARANCE * cluster.radius && self.elements.wavenumber.im * cluster.radius < 1.0 {
                radiate(cluster.source, distance, distance);
            } else if let Some(children) = cluster.children {
                pending.extend(children);
            } else {
                for &n in &self.order[cluster.members.clone()] {
                    let (element, nearest) = (&self.elements[n], self.elements[n].distance(point));
                    radiate(self.errors[n].source, element.mean_distance(point), nearest);
                    let effects = self.ripples(element, self.errors[n].ripples, nearest);
                    squares.value += effects.iter().map(|effect| effect.value.powi(2)).sum::<f64>();
                    squares.gradient += effects.iter().map(|effect| effect.gradient.powi(2)).sum::<f64>();
                    visit(n, effects);
                }
            }
        }
        // Ripples change sign from place to place, and add up as noise does.
        Parts {
            local: PointError { value: squares.value.sqrt(), gradient: squares.gradient.sqrt() },
            ..parts
        }
    }

    /// The field of a unit source at a mean `distance`, whose nearest part is damped over `nearest`.
    pub(crate) fn unit_source(&self, distance: f64, nearest: f64) -> PointError {
        let wavenumber = self.elements.wavenumber;
        let damping = if wavenumber.im > 0.0 { (-wavenumber.im * nearest).exp() } else { 1.0 };
        let value = damping / (4.0 * PI * distance);
        // Among the bodies the sources add up to multipoles, of the order of the derivative that the splines miss.
        let size = self.clusters[self.clusters.len() - 1].radius;
        let order =
            1.0 + (self.elements.degree + 1) as f64 * size * size / (size * size + 9.0 * distance * distance);
        PointError { value, gradient: value * (wavenumber.norm() + order / distance) }
    }

    /// A ripple is orthogonal to the splines, so it acts only through what they miss of the kernel on its element.
    fn ripples(&self, element: &Element, amplitudes: [f64; 2], distance: f64) -> [PointError; 2] {
        let (order, damping) = (self.elements.degree as i32 + 1, self.elements.wavenumber.im);
        let view: f64 = element.lengths.iter().map(|length| length / (length + 2.0 * distance)).product();
        let view = if damping > 0.0 { view * (-damping * distance).exp() } else { view };
        [0, 1].map(|d| {
            let (length, rate) = (element.lengths[d], TAU / element.lengths[d]);
            let missed = (1.0 / Smoothness::at_distance(NEARER * distance, length).rho())
                .max(damping / (damping + rate));
            let value = amplitudes[d] * view * (1.0 + 0.5 * rate * distance) * missed.powi(order);
            PointError {
                value,
                gradient: value * (KINK * rate).min(f64::from(order + 2) / distance).hypot(damping),
            }
        })
    }
}
