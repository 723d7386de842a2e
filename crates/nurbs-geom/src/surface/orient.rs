//! Groups patches into shells and turns them so that their normals agree.
//!
//! A closed shell points outwards if its signed volume is positive. An open one follows the larger part of
//! its area.

use super::{Model, Shell};
use crate::mapping::transposed;
use crate::part::bounds;

use crate::sewing::{Ladder, Topology};
use crate::{Place, Repair};

impl Model {
    /// Takes over the topology of each solid, and makes oriented shells.
    pub(super) fn connect(&mut self, solids: Vec<Topology>) {
        let (mut sheets, mut branching) = (Vec::new(), Vec::new());
        for topology in solids {
            sheets.extend(topology.sheets);
            let gaps = topology.interfaces.iter().map(|interface| interface.gap);
            self.largest_gap = gaps.fold(self.largest_gap.max(topology.pole_gap), f64::max);
            self.interfaces.extend(topology.interfaces);
            self.free_edges.extend(topology.free_edges);
            self.poles.extend(topology.poles);
            self.defects.extend(topology.defects);
            branching.extend(topology.branching);
        }
        let mut turn = Vec::new();
        for (patch, (root, differs)) in sheets.into_iter().enumerate() {
            let shell = if root == patch { self.shells.len() } else { self.shell_of[root] };
            if root == patch {
                self.shells.push(Shell { is_closed: true, body: shell, ..Shell::default() });
            }
            self.shells[shell].patches.push(patch);
            self.shell_of.push(shell);
            turn.push(differs);
        }
        self.free_edges.iter().for_each(|edge| self.shells[self.shell_of[edge.patch]].is_closed = false);
        branching.iter().for_each(|&patch| self.shells[self.shell_of[patch]].is_branching = true);
        for shell in &mut self.shells {
            let apex = bounds(shell.patches.iter().map(|&patch| &self.parts[patch])).centre();
            let (mut area, mut volume) = (0.0, 0.0);
            for &patch in &shell.patches {
                let (measure, sign) = (&self.parts[patch].measure, if turn[patch] { -1.0 } else { 1.0 });
                area += sign * measure.area;
                volume += sign * measure.volume(apex);
            }
            shell.volume = volume.abs();
            let tie = 1e-6 * self.parts[shell.patches[0]].measure.area;
            let is_inverted = if shell.is_closed { volume < 0.0 } else { area < -tie };
            if self.is_skin {
                shell.is_cavity = is_inverted;
            } else if is_inverted {
                shell.patches.iter().for_each(|&patch| turn[patch] ^= true);
            }
        }
        self.flip(&turn);
    }

    /// Exchanges u and v on the marked patches.
    pub(super) fn flip(&mut self, turn: &[bool]) {
        for patch in (0..turn.len()).filter(|&patch| turn[patch]) {
            self.is_flipped[patch] ^= true;
            let given = &self.parts[patch].mapping;
            self.patches[patch] = if self.is_flipped[patch] { transposed(given) } else { given.clone() };
            self.creases[patch].reverse();
            self.tiling.take();
        }
        let segments = self.interfaces.iter_mut().flat_map(|i| &mut i.segments).chain(&mut self.free_edges);
        let sides = segments.map(|segment| (segment.patch, &mut segment.side));
        for (patch, side) in sides.chain(self.poles.iter_mut().map(|(patch, side)| (*patch, side))) {
            if turn[patch] {
                *side = side.transposed();
            }
        }
        for interface in self.interfaces.iter_mut().filter(|interface| turn[interface.segments[0].patch]) {
            interface.angle = 0.0 - interface.angle;
        }
    }

    /// The place on the input of a point of an oriented patch.
    pub(super) fn place(&self, patch: usize, [u, v]: [f64; 2]) -> Place {
        self.parts[patch].place(if self.is_flipped[patch] { [v, u] } else { [u, v] })
    }

    pub(super) fn record_repairs(&mut self) {
        let flipped = (0..self.parts.len()).filter(|&patch| self.is_flipped[patch]);
        let mut faces: Vec<usize> = flipped.map(|patch| self.parts[patch].face).collect();
        faces.dedup();
        if !faces.is_empty() {
            self.repairs.push(Repair::Flipped { faces });
        }
        let finest = Ladder::new(bounds(&self.parts), None).finest;
        let sewn = self.interfaces.iter().filter(|interface| interface.gap > finest);
        if let Some(widest) = sewn.clone().max_by(|a, b| a.gap.total_cmp(&b.gap)) {
            let [segment, _] = widest.segments;
            let place = self
                .place(segment.patch, segment.side.parameters(0.5 * (segment.range[0] + segment.range[1])));
            self.repairs.push(Repair::Sewn { edges: sewn.count(), gap: widest.gap, place });
        }
    }
}
