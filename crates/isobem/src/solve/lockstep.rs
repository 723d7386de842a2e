//! Several Krylov solves in lockstep, so that their products are taken as one block.
//!
//! Each solve runs on a thread of its own, which only keeps its place: all products are computed by the caller, in an order that
//! does not depend on timing, as the members of a team need.

use std::sync::mpsc::{Receiver, Sender, channel};

/// A linear map on one vector.
pub(super) type Map<'a, T> = &'a dyn Fn(&[T]) -> Vec<T>;

/// The same on several.
type BlockMap<'a, T> = &'a dyn Fn(&[&[T]]) -> Vec<Vec<T>>;

/// The matrix and the preconditioner, as one solve sees them.
pub(super) struct Maps<'a, T> {
    pub(super) matrix: Map<'a, T>,
    pub(super) preconditioner: Map<'a, T>,
}

enum Request<T> {
    Product(Vec<T>),
    Precondition(Vec<T>),
}

struct Link<T> {
    requests: Receiver<Request<T>>,
    answers: Sender<Vec<T>>,
}

impl<T> Link<T> {
    /// The next vector that its solve wants multiplied; none once that has ended.
    fn next_factor(&self, preconditioner: Map<'_, T>) -> Option<Vec<T>> {
        loop {
            match self.requests.recv().ok()? {
                Request::Product(x) => return Some(x),
                Request::Precondition(r) => self.answers.send(preconditioner(&r)).ok()?,
            }
        }
    }
}

/// The results of `solve(0, maps)`, …, `solve(count − 1, maps)`.
pub(super) fn solve_all<T: Clone + Send, R: Send>(
    count: usize,
    block_product: BlockMap<'_, T>,
    preconditioner: Map<'_, T>,
    solve: &(dyn Fn(usize, Maps<'_, T>) -> R + Sync),
) -> Vec<R> {
    if count == 1 {
        return vec![solve(0, Maps { matrix: &|x| block_product(&[x]).remove(0), preconditioner })];
    }
    std::thread::scope(|scope| {
        let (mut links, mut solves) = (Vec::new(), Vec::new());
        for index in 0..count {
            let ((requester, requests), (answers, inbox)) = (channel(), channel());
            links.push(Link { requests, answers });
            solves.push(scope.spawn(move || {
                let ask = |request| {
                    requester.send(request).ok().and_then(|()| inbox.recv().ok()).unwrap_or_default()
                };
                let matrix = |x: &[T]| ask(Request::Product(x.to_vec()));
                solve(
                    index,
                    Maps { matrix: &matrix, preconditioner: &|r| ask(Request::Precondition(r.to_vec())) },
                )
            }));
        }
        loop {
            let mut factors = Vec::new();
            links.retain(|link| link.next_factor(preconditioner).map(|x| factors.push(x)).is_some());
            if links.is_empty() {
                break;
            }
            for (link, y) in
                links.iter().zip(block_product(&factors.iter().map(Vec::as_slice).collect::<Vec<_>>()))
            {
                // It fails only if the solve has panicked, which joining it passes on.
                let _ = link.answers.send(y);
            }
        }
        solves
            .into_iter()
            .map(|solve| solve.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn each_solve_gets_its_own_products_and_the_blocks_shrink_as_they_end() {
        let sizes = RefCell::new(Vec::new());
        let double = |block: &[&[usize]]| {
            sizes.borrow_mut().push(block.len());
            block.iter().map(|x| vec![2 * x[0]]).collect()
        };
        let solve = |index: usize, maps: Maps<'_, usize>| {
            (0..index).fold(vec![index], |x, _| (maps.matrix)(&(maps.preconditioner)(&x)))[0]
        };
        assert_eq!(solve_all(4, &double, &|r| vec![r[0] + 1], &solve), [0, 4, 14, 38]);
        assert_eq!(sizes.into_inner(), [3, 2, 1]);
    }
}
