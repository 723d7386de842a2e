//! `cargo bench`: the kernels, the product, and the paper's four cases of high degree.

mod kernels;

use std::hint::black_box;

use benchmarks::paper::HIGH_ORDER;
use criterion::{Criterion, SamplingMode, Throughput};
use isobem::bem_operators::{Assembler, Equation, Helmholtz, Laplace, Operator, Space};
use isobem::{Storage, shapes};

fn product<E: Equation>(criterion: &mut Criterion, name: &str, equation: E) {
    let mut group = criterion.benchmark_group(format!("product/{name}"));
    for (label, storage, level) in [("dense", Storage::Dense, 4), ("h2", Storage::H2, 6)] {
        let space = Space::uniform(&shapes::sphere(), 2, level).unwrap();
        let (x, mut matrix) = (vec![E::Value::from(1.0); space.dimension()], None);
        let assembler = Assembler::new(&space, equation).storage(storage);
        group.throughput(Throughput::Elements(x.len() as u64)).bench_function(label, |bencher| {
            // Assembled here, so that a filter which leaves it out also spares the assembly.
            let matrix = matrix.get_or_insert_with(|| assembler.assemble(Operator::SingleLayer).unwrap());
            bencher.iter(|| matrix.apply(black_box(&x)).unwrap());
        });
    }
}

fn paper(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("paper");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (row, _) in HIGH_ORDER {
        let problem = row.case.exact().problem(&row.case.shape.surface().unwrap());
        group.bench_function(row.name, |bencher| {
            bencher.iter(|| problem.solve(&row.case.numerics()).unwrap())
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().sample_size(30).configure_from_args();
    kernels::elementary(&mut criterion);
    kernels::integrals(&mut criterion, "laplace", Laplace);
    kernels::integrals(&mut criterion, "helmholtz", Helmholtz::new(2.0).unwrap());
    product(&mut criterion, "laplace", Laplace);
    product(&mut criterion, "helmholtz", Helmholtz::new(2.0).unwrap());
    paper(&mut criterion);
    criterion.final_summary();
}
