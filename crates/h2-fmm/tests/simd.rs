//! Every instruction set of this machine against the standard library.

use h2_fmm::simd::{Factor, InstructionSet, Line, Vector, cis_turns, exp, gemm};

#[inline(always)]
fn functions<V: Vector>(zero: V, x: &Line) -> [Line; 4] {
    let mut out = [Line::ZERO; 4];
    for part in 0..V::PARTS {
        let x = zero.read(x, part);
        let [cos, sin] = cis_turns(x);
        for (value, line) in [x.rsqrt(), cos, sin, exp(-x)].into_iter().zip(&mut out) {
            value.write(line, part);
        }
    }
    out
}

#[test]
fn elementary_functions_are_accurate_on_every_instruction_set() {
    for set in InstructionSet::available() {
        set.pin_thread();
        assert_eq!(InstructionSet::current(), set);
        for step in 0..2000 {
            let x = Line(std::array::from_fn(|lane| 1.0013_f64.powi(8 * step + lane as i32) * 2e-7));
            let [root, cos, sin, decay] = h2_fmm::vectorized!(|zero| functions(zero, &x));
            for (lane, &x) in x.0.iter().enumerate() {
                let angle = std::f64::consts::TAU * (x - x.round());
                assert!((root.0[lane] * x.sqrt() - 1.0).abs() < 1e-15, "{set:?} rsqrt {x}");
                assert!((cos.0[lane] - angle.cos()).abs() < 3e-15, "{set:?} cos {x}");
                assert!((sin.0[lane] - angle.sin()).abs() < 3e-15, "{set:?} sin {x}");
                assert!((decay.0[lane] * x.exp() - 1.0).abs() < 5e-16 * (1.0 + x), "{set:?} exp {x}");
            }
        }
    }
}

#[test]
fn small_products_match_the_definition_at_awkward_sizes() {
    for set in InstructionSet::available() {
        set.pin_thread();
        for (m, k, n) in [(1, 1, 8), (5, 3, 32), (7, 0, 16), (13, 9, 56), (2, 17, 40), (1, 4, 8)] {
            let a: Vec<f64> = (0..m * k).map(|i| (i % 7) as f64 - 3.0).collect();
            let b: Vec<f64> = (0..k * n).map(|i| (i % 5) as f64 - 1.0).collect();
            let mut c = vec![1.0; m * n];
            gemm((&mut c, n), true, Factor::new(&a, m, k, k), (&b, n), n);
            for (index, &entry) in c.iter().enumerate() {
                let (i, j) = (index / n, index % n);
                assert_eq!(entry, 1.0 + (0..k).map(|l| a[i * k + l] * b[l * n + j]).sum::<f64>());
            }
        }
    }
}
