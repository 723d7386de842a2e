//! The continuous functions of a spline space, which the hypersingular operator needs.
//!
//! Where the two sides of an edge have the same trace space, their unknowns are identified. Where they do not, the
//! finer side follows the other in the weak sense of a mortar method, which keeps the order of convergence.

mod mortar;
mod sides;

use nurbs_geom::Segment;

use mortar::{Trace, constrain};
use sides::{line, side_unknowns};

use crate::Space;
use crate::error::check_length;
use crate::{Error, SparseMatrix};

/// What a continuous function does on one patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is unknown.
    Free,
    /// It is given, up to and on the patch's edges.
    Fixed,
    /// It vanishes, up to and on the patch's edges.
    Absent,
}

/// A basis of the functions of a [`Space`] that are continuous and vanish on the rim of an open surface.
#[derive(Clone, Debug)]
pub struct ContinuousSpace {
    free: SparseMatrix,
    fixed: SparseMatrix,
}

impl ContinuousSpace {
    /// All such functions. The degree must be positive, and the mesh cut at T-junctions.
    pub fn new(space: &Space) -> Result<Self, Error> {
        Self::with_roles(space, &vec![Role::Free; space.patch_count()])
    }

    /// The same, with a role for each patch.
    pub fn with_roles(space: &Space, roles: &[Role]) -> Result<Self, Error> {
        check_length(space.patch_count(), roles.len())?;
        if space.degree() == 0 {
            return Err(Error::Discontinuous);
        }
        let mut classes = Classes::new(space, roles);
        let (mut constraints, mut rims) = (Vec::new(), space.surface().free_edges().to_vec());
        for interface in space.surface().interfaces() {
            let role = |segment: &Segment| roles[segment.patch];
            if interface.segments.iter().any(|segment| role(segment) == Role::Absent) {
                rims.extend(interface.segments);
                continue;
            }
            let [a, b] =
                [Trace::new(space, interface.segments[0])?, Trace::new(space, interface.segments[1])?];
            let last = [a.unknowns.len() - 1, b.unknowns.len() - 1];
            classes.join(a.unknowns[0], b.unknowns[0]);
            classes.join(a.unknowns[last[0]], b.unknowns[last[1]]);
            if a.matches(&b, interface.gap) {
                a.unknowns.iter().zip(&b.unknowns).for_each(|(&i, &j)| classes.join(i, j));
                continue;
            }
            // Given values must lead, and otherwise the coarser side does.
            let rank = |side: usize| (role(&interface.segments[side]) == Role::Free, last[side]);
            constraints.extend(if rank(0) >= rank(1) { constrain(&a, &b)? } else { constrain(&b, &a)? });
        }
        for segment in rims.into_iter().filter(|segment| roles[segment.patch] != Role::Absent) {
            Trace::new(space, segment)?
                .unknowns
                .into_iter()
                .for_each(|unknown| classes.assign(unknown, Role::Absent));
        }

        let mut followers = vec![None; space.dimension()];
        for (follower, leaders) in &constraints {
            followers[classes.find(*follower)] = Some(leaders);
        }
        let roots: Vec<usize> = (0..space.dimension()).map(|unknown| classes.find(unknown)).collect();
        let basis = |role: Role| {
            let mut numbers = vec![None; roots.len()];
            let mut count = 0;
            for root in (0..roots.len())
                .filter(|&i| roots[i] == i && followers[i].is_none() && classes.roles[i] == role)
            {
                numbers[root] = Some(count);
                count += 1;
            }
            let row = |&root: &usize| -> Vec<(usize, f64)> {
                let own = [(root, 1.0)];
                let terms = followers[root].map_or(&own[..], |leaders| &leaders[..]);
                terms.iter().filter_map(|&(leader, weight)| Some((numbers[roots[leader]]?, weight))).collect()
            };
            SparseMatrix::from_rows(count, roots.iter().map(row))
        };
        Ok(Self { free: basis(Role::Free), fixed: basis(Role::Fixed) })
    }

    /// The basis functions that vanish on every patch that is not free: one column of spline coefficients for each.
    pub fn free(&self) -> &SparseMatrix {
        &self.free
    }

    /// The other basis functions, which carry the given values.
    pub fn fixed(&self) -> &SparseMatrix {
        &self.fixed
    }
}

/// Sets of unknowns that have one value, by union and find.
struct Classes {
    parents: Vec<usize>,
    /// Valid at the roots.
    roles: Vec<Role>,
}

impl Classes {
    /// With the unknowns joined that must be within a patch: across discontinuous knots, and along poles.
    fn new(space: &Space, roles: &[Role]) -> Self {
        let roles = (0..space.patch_count())
            .flat_map(|patch| space.unknowns(patch).map(move |_| roles[patch]))
            .collect();
        let mut classes = Self { parents: (0..space.dimension()).collect(), roles };
        for patch in 0..space.patch_count() {
            for direction in 0..2 {
                let spans = &space.axis(patch, direction).spans;
                for pair in spans.windows(2).filter(|pair| pair[1].first - pair[0].first > space.degree()) {
                    let before = line(space, patch, 1 - direction, pair[1].first - 1);
                    before
                        .zip(line(space, patch, 1 - direction, pair[1].first))
                        .for_each(|(i, j)| classes.join(i, j));
                }
            }
        }
        for &(patch, side) in space.surface().poles() {
            let unknowns: Vec<usize> = side_unknowns(space, patch, side).collect();
            unknowns.windows(2).for_each(|pair| classes.join(pair[0], pair[1]));
        }
        classes
    }

    fn find(&mut self, mut unknown: usize) -> usize {
        while self.parents[unknown] != unknown {
            self.parents[unknown] = self.parents[self.parents[unknown]];
            unknown = self.parents[unknown];
        }
        unknown
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.parents[a.max(b)] = a.min(b);
        self.assign(a, self.roles[a.max(b)]);
    }

    /// Gives a class this role, unless it has a stricter one.
    fn assign(&mut self, unknown: usize, role: Role) {
        let root = self.find(unknown);
        if role as u8 > self.roles[root] as u8 {
            self.roles[root] = role;
        }
    }
}
