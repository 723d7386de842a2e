//! The operators as `h2-fmm` sees them: a kernel, and the splines as functionals of it.
//!
//! A leaf's functionals come from interpolating the kernel in the parameter domain, with `q²` points where space would need `q³`.

use h2_fmm::{Block, Expansion, Kernel, Leaves, Site, SphericalWave};
use nurbs_geom::Vec3;
use simd::{Vector, difference, dot};

use crate::Space;
use crate::equation::Equation;
use crate::panel::{Orders, PanelMaker, Region};

/// `4πG`, or if `DIPOLE` its derivative along the direction of the second site.
#[derive(Clone, Copy)]
pub(crate) struct Fundamental<E, const DIPOLE: bool>(pub(crate) E);

impl<E: Equation, const DIPOLE: bool> Kernel for Fundamental<E, DIPOLE> {
    type Value = E::Value;

    #[inline(always)]
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
        let d = difference(y.position, x.position);
        let ([value, slope], along) = (self.0.green(dot(d, d)), dot(d, y.direction));
        if DIPOLE { [slope[0] * along, slope[1] * along] } else { value }
    }

    fn is_symmetric(&self) -> bool {
        !DIPOLE
    }

    fn scale(&self, distance: f64) -> f64 {
        // A damped wave matters only as much as it is left of the field a wavelength from its source.
        let reach = distance.min(1.0 / self.0.wavenumber().im);
        if DIPOLE { 0.5 / (distance * reach) } else { 0.5 / distance }
    }

    fn spherical_wave(&self) -> Option<SphericalWave> {
        let wave = SphericalWave::new(self.0.wavenumber());
        E::IS_SPHERICAL_WAVE.then_some(if DIPOLE { wave.at_source(0.0, 1.0) } else { wave })
    }
}

/// The splines of the leaves: plain, or in the six channels of the hypersingular operator, curl and normal.
pub(crate) struct Splines<'a> {
    pub(crate) space: &'a Space,
    pub(crate) leaves: &'a [Region],
    pub(crate) orders: Orders,
    pub(crate) tolerance: f64,
    pub(crate) channels: usize,
    pub(crate) oriented: bool,
}

impl Leaves for Splines<'_> {
    fn dimension(&self) -> usize {
        self.space.dimension()
    }

    fn indices(&self, leaf: usize) -> Vec<usize> {
        self.leaves[leaf].unknowns(self.space)
    }

    fn sample(&self, leaf: usize, at: [f64; 2]) -> Site {
        let region = &self.leaves[leaf];
        let [u, v] = [0, 1].map(|d| region.parameter(d, 0.999_999 * (2.0 * at[d] - 1.0)));
        let point = self.space.surface().patches()[region.patch].evaluate(u, v);
        Site { position: point.position.into(), direction: unit(point.du.cross(point.dv)) }
    }

    fn expand(&self, leaf: usize, clearance: f64) -> Expansion {
        let (maker, leaf) = (PanelMaker::new(self.space, self.tolerance, self.oriented), &self.leaves[leaf]);
        let mut grids = Vec::new();
        let panel = maker.panel::<()>(leaf.clone());
        panel.cover(&maker, &self.orders, clearance, &mut |region, grid| grids.push((region.clone(), grid)));
        let mut weights =
            vec![Block::zeros(leaf.size(), grids.iter().map(|(_, grid)| grid.len()).sum()); self.channels];
        let mut sites = Vec::new();
        for (region, grid) in &grids {
            let [across, along] = &grid.moments;
            for index in 0..grid.len() {
                let (frame, [a, b]) = (grid.frame(index), [index % across.points, index / across.points]);
                for j in 0..along.functions {
                    let v = along.matrices.each_ref().map(|matrix| matrix[j * along.points + b]);
                    for i in 0..across.functions {
                        let u = across.matrices.each_ref().map(|matrix| matrix[i * across.points + a]);
                        let row = leaf.offset_of(region) + i + j * leaf.functions[0].len();
                        let weight = |channel: usize| match (self.channels, channel) {
                            (1, _) => u[0] * v[0] * frame.measure,
                            (_, 0..3) => {
                                u[1] * v[0] * frame.curls[0][channel] + u[0] * v[1] * frame.curls[1][channel]
                            }
                            _ => u[0] * v[0] * frame.normal[channel - 3],
                        };
                        weights
                            .iter_mut()
                            .enumerate()
                            .for_each(|(channel, block)| block.add(row, sites.len(), weight(channel)));
                    }
                }
                sites.push(Site { position: frame.position, direction: unit(frame.normal.into()) });
            }
        }
        Expansion::new(sites, weights)
    }
}

fn unit(vector: Vec3) -> [f64; 3] {
    (vector / vector.norm().max(f64::MIN_POSITIVE)).into()
}
