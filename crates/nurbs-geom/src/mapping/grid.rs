//! A NURBS patch on a tensor grid, by sum factorisation.
//!
//! For each v the control net is first summed over j, to a curve in u and its v-derivative. Each point then
//! costs 3 (p + 1) operations on homogeneous vectors instead of 3 (p + 1)².

use std::cell::RefCell;

use splines::TensorSpline;

use crate::{SurfacePoint, Vec3};

type Homogeneous = [f64; 4];

#[derive(Default)]
struct Scratch {
    /// For each u: the first basis function, then p + 1 values and p + 1 derivatives.
    firsts: Vec<usize>,
    basis_u: Vec<f64>,
    basis_v: Vec<f64>,
    /// Control points of the curve at one v, and of its derivative in v.
    curve: Vec<[Homogeneous; 2]>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub(crate) fn evaluate(
    spline: &TensorSpline<4>,
    origin: Vec3,
    us: &[f64],
    vs: &[f64],
    out: &mut Vec<SurfacePoint>,
) {
    out.clear();
    out.reserve(us.len() * vs.len());
    SCRATCH.with_borrow_mut(|scratch| {
        // A constant order lets the compiler unroll the sum at each point.
        match spline.knots()[0].degree() + 1 {
            2 => scratch.evaluate(2, spline, origin, us, vs, out),
            3 => scratch.evaluate(3, spline, origin, us, vs, out),
            4 => scratch.evaluate(4, spline, origin, us, vs, out),
            5 => scratch.evaluate(5, spline, origin, us, vs, out),
            order => scratch.evaluate(order, spline, origin, us, vs, out),
        }
    });
}

impl Scratch {
    #[inline(always)]
    fn evaluate(
        &mut self,
        order: usize,
        spline: &TensorSpline<4>,
        origin: Vec3,
        us: &[f64],
        vs: &[f64],
        out: &mut Vec<SurfacePoint>,
    ) {
        let [ku, kv] = spline.knots();
        let order_v = kv.degree() + 1;
        self.firsts.clear();
        self.basis_u.resize(2 * order * us.len(), 0.0);
        self.basis_v.resize(2 * order_v, 0.0);
        for (&u, basis) in us.iter().zip(self.basis_u.chunks_exact_mut(2 * order)) {
            let span = ku.span_at(u);
            ku.basis_derivatives(span, u, 1, basis);
            self.firsts.push(span.first);
        }
        let (Some(&low), Some(&high)) = (self.firsts.iter().min(), self.firsts.iter().max()) else { return };
        for &v in vs {
            let span = kv.span_at(v);
            kv.basis_derivatives(span, v, 1, &mut self.basis_v);
            self.curve.clear();
            self.curve.resize(high + order - low, [[0.0; 4]; 2]);
            for j in 0..order_v {
                let row = &spline.coefficients()[(span.first + j) * ku.dimension() + low..];
                let (n, dn) = (self.basis_v[j], self.basis_v[order_v + j]);
                for ([value, slope], point) in self.curve.iter_mut().zip(row) {
                    add(value, n, point);
                    add(slope, dn, point);
                }
            }
            out.extend(self.firsts.iter().zip(self.basis_u.chunks_exact(2 * order)).map(|(first, basis)| {
                let curve = &self.curve[first - low..][..order];
                let [mut value, mut du, mut dv] = [[0.0; 4]; 3];
                for i in 0..order {
                    add(&mut value, basis[i], &curve[i][0]);
                    add(&mut du, basis[order + i], &curve[i][0]);
                    add(&mut dv, basis[i], &curve[i][1]);
                }
                project(origin, value, du, dv)
            }));
        }
    }
}

#[inline(always)]
fn add(sum: &mut Homogeneous, factor: f64, term: &Homogeneous) {
    for d in 0..4 {
        sum[d] += factor * term[d];
    }
}

/// The quotient rule: F = A/w and F′ = (A′ − w′F)/w.
#[inline(always)]
pub(crate) fn project(origin: Vec3, value: Homogeneous, du: Homogeneous, dv: Homogeneous) -> SurfacePoint {
    let inverse = 1.0 / value[3];
    let local = Vec3::new(value[0], value[1], value[2]) * inverse;
    let tangent = |[x, y, z, w]: Homogeneous| (Vec3::new(x, y, z) - local * w) * inverse;
    SurfacePoint { position: origin + local, du: tangent(du), dv: tangent(dv) }
}
