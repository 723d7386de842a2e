//! A team of threads in the place of processes gives the serial result.

use std::sync::{Arc, Barrier, Mutex};

use isobem::{Condition, Faces, Incident, Numerics, Problem, Storage, Team, Vec3, shapes};

use crate::{around, error, fixed};

struct Member {
    rank: usize,
    barrier: Arc<Barrier>,
    terms: Arc<Vec<Mutex<Vec<f64>>>>,
}

impl Team for Member {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.terms.len()
    }

    fn sum(&self, values: &mut [f64]) {
        *self.terms[self.rank].lock().unwrap() = values.to_vec();
        self.barrier.wait();
        values.fill(0.0);
        for term in self.terms.iter() {
            values.iter_mut().zip(&*term.lock().unwrap()).for_each(|(sum, term)| *sum += term);
        }
        self.barrier.wait();
    }
}

#[test]
fn members_agree_with_one_process() {
    let hard = Problem::helmholtz(&shapes::fichera(), 2.0).condition(Faces::All, Condition::sound_hard());
    let charged = Problem::laplace(&shapes::plate()).condition(Faces::All, Condition::dirichlet(1.0));
    let cases =
        [(hard.incident(Incident::plane_wave(Vec3::Z)), fixed(1, 1, 1e-6)), (charged, fixed(1, 5, 1e-6))];
    for (problem, numerics) in cases {
        let field = |numerics: Numerics| {
            let solution = problem.solve(&numerics.storage(Storage::H2)).unwrap();
            assert!(solution.report().last().far_blocks > 0);
            solution.evaluate(&around(Vec3::ZERO, 4.0)).unwrap().values().to_vec()
        };
        let (serial, size) = (field(numerics.clone()), 3);
        let (barrier, terms) =
            (Arc::new(Barrier::new(size)), Arc::new((0..size).map(|_| Mutex::default()).collect()));
        std::thread::scope(|scope| {
            for rank in 0..size {
                let member = Member { rank, barrier: Arc::clone(&barrier), terms: Arc::clone(&terms) };
                let numerics = numerics.clone().team(Arc::new(member));
                let (field, serial) = (&field, &serial);
                // They share the global pool, which may have fewer threads than there are members.
                scope.spawn(move || assert!(error(&field(numerics), serial.clone()) < 1e-6));
            }
        });
    }
}

#[test]
fn more_solves_than_threads_can_run_at_once() {
    let solve = |n: usize| {
        let problem =
            Problem::laplace(&shapes::sphere()).condition(Faces::All, Condition::dirichlet(n as f64));
        let field = problem.solve(&fixed(1, 1, 1e-6)).unwrap().evaluate(&[Vec3::X * 2.0]).unwrap();
        assert!(error(field.values(), [(0.5 * n as f64).into()]) < 1e-5);
    };
    std::thread::scope(|scope| {
        for n in 1..=2 * rayon::current_num_threads().min(8) + 1 {
            scope.spawn(move || solve(n));
        }
    });
}
