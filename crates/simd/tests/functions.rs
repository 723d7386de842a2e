//! Every instruction set of this machine against the standard library.

use simd::{Factor, InstructionSet, Line, Vector, cis_turns, cos_sinc_turns, exp, gemm};

#[inline(always)]
fn functions<V: Vector>(zero: V, x: &Line) -> [Line; 6] {
    let mut out = [Line::ZERO; 6];
    for part in 0..V::PARTS {
        let x = zero.read(x, part);
        let ([cos, sin], [even, sinc]) = (cis_turns(x), cos_sinc_turns(x * x));
        for (value, line) in [x.rsqrt(), cos, sin, exp(-x), even, sinc].into_iter().zip(&mut out) {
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
            let [root, cos, sin, decay, even, sinc] = simd::vectorized!(|zero| functions(zero, &x));
            for (lane, &x) in x.0.iter().enumerate() {
                let angle = std::f64::consts::TAU * (x - x.round());
                assert!((root.0[lane] * x.sqrt() - 1.0).abs() < 1e-15, "{set:?} rsqrt {x}");
                assert!((cos.0[lane] - angle.cos()).abs() < 3e-15, "{set:?} cos {x}");
                assert!((sin.0[lane] - angle.sin()).abs() < 3e-15, "{set:?} sin {x}");
                assert!((decay.0[lane] * x.exp() - 1.0).abs() < 5e-16 * (1.0 + x), "{set:?} exp {x}");
                if x <= 0.5 {
                    assert!((even.0[lane] - angle.cos()).abs() < 3e-15, "{set:?} even cos {x}");
                    assert!((sinc.0[lane] - angle.sin() / x).abs() < 1e-14, "{set:?} sinc {x}");
                }
            }
        }
    }
}

#[test]
fn small_products_match_the_definition_at_awkward_sizes() {
    for set in InstructionSet::available() {
        set.pin_thread();
        for (m, k, n) in [
            (1, 1, 8),
            (5, 3, 32),
            (7, 0, 16),
            (13, 9, 56),
            (2, 17, 40),
            (1, 4, 8),
            (1, 3, 120),
            (6, 2, 8),
            (23, 5, 24),
        ] {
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

#[test]
fn a_product_refuses_a_factor_that_is_too_short() {
    let (a, b) = ([1.0; 6], [1.0; 24]);
    let runs = |a: &[f64], b: &[f64], stride: usize| {
        let product = || gemm((&mut [0.0; 16], 8), false, Factor::new(a, 2, 3, 3), (b, stride), 8);
        std::panic::catch_unwind(product).is_ok()
    };
    assert!(runs(&a, &b, 8));
    assert!(!runs(&a[1..], &b, 8) && !runs(&a, &b[1..], 8) && !runs(&a, &b, usize::MAX / 2 + 1));
}

#[test]
fn single_precision_keeps_six_digits() {
    #[inline(always)]
    fn all<V: Vector>(zero: V, x: f32) -> [f64; 4] {
        let x = zero.load_single(&[x; 8]);
        let [cos, sin] = cis_turns(x);
        [cos.sum(), sin.sum(), exp(-x).sum(), x.rsqrt().sum()].map(|sum| sum / V::LANES as f64)
    }
    for set in InstructionSet::available() {
        set.pin_thread();
        for single in (1..400).map(|n| 0.173 * n as f32) {
            let (x, found) = (f64::from(single), simd::vectorized!(single | zero | all(zero, single)));
            let (sin, cos) = (std::f64::consts::TAU * x).sin_cos();
            let errors = [
                found[0] - cos,
                found[1] - sin,
                (found[2] * x.exp() - 1.0) / (1.0 + x),
                found[3] * x.sqrt() - 1.0,
            ];
            assert!(errors.iter().all(|error| error.abs() < 1e-6), "{errors:?} at {x} with {set:?}");
        }
    }
}
