//! Interpolates sin 5x with splines of several degrees, and checks that the error falls like h^(p+1).

use splines::{Error, KnotVector, Spline};

fn main() -> Result<(), Error> {
    let f = |x: f64| (5.0 * x).sin();
    println!("degree  16 spans  32 spans  order");
    for degree in 0..=7 {
        let error = |spans| -> Result<f64, Error> {
            let spline = Spline::interpolate(KnotVector::uniform(degree, spans)?, |x| [f(x)])?;
            let points = (0..=4096).map(|i| f64::from(i) / 4096.0);
            Ok(points.map(|x| (spline.evaluate(x)[0] - f(x)).abs()).fold(0.0, f64::max))
        };
        let (coarse, fine) = (error(16)?, error(32)?);
        let order = (coarse / fine).log2();
        println!("{degree:6}  {coarse:8.1e}  {fine:8.1e}  {order:5.2}");
        assert!(order > degree as f64 + 0.75);
    }
    Ok(())
}
