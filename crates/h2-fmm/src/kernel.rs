//! Kernels `k(x, y)`, and their values on two sets of points.

use crate::Scalar;
use crate::block::Block;
use crate::hull::{distance, minus};
use crate::simd::{Line, Vector};
use crate::spherical_wave::SphericalWave;

/// An argument of a kernel: a position, and a direction for kernels that need one, such as a dipole's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Site<T = f64> {
    /// Where it is.
    pub position: [T; 3],
    /// Its direction, of length one or less.
    pub direction: [T; 3],
}

impl From<[f64; 3]> for Site {
    fn from(position: [f64; 3]) -> Self {
        Self { position, direction: [0.0; 3] }
    }
}

/// A function of two sites that is smooth wherever they are apart.
pub trait Kernel: Send + Sync {
    /// The type of its values.
    type Value: Scalar;

    /// The real and the imaginary part of `k(x, y)`, lane by lane; a real kernel's second is ignored.
    /// Mark it `#[inline(always)]`.
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2];

    /// Whether `k(x, y) = k(y, x)`, which halves time and memory.
    fn is_symmetric(&self) -> bool;

    /// A size against which to measure errors at this distance where the values themselves are smaller. Give
    /// one if the kernel can vanish or decay fast, so that no effort goes into round-off.
    fn scale(&self, _distance: f64) -> f64 {
        0.0
    }

    /// Its wavenumber and form, if it is `e^(iκr)/r` or a derivative of that. Clusters of many wavelengths are then
    /// compressed too, by plane waves.
    fn spherical_wave(&self) -> Option<SphericalWave> {
        None
    }
}

/// Sites in structure-of-arrays form. The last one is repeated to fill its line.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sites {
    len: usize,
    lines: Vec<Site<Line>>,
}

impl Sites {
    pub(crate) fn new(sites: &[Site]) -> Self {
        let pack = |chunk: &[Site]| {
            let at = |lane: usize| &chunk[lane.min(chunk.len() - 1)];
            Site {
                position: std::array::from_fn(|c| Line(std::array::from_fn(|lane| at(lane).position[c]))),
                direction: std::array::from_fn(|c| Line(std::array::from_fn(|lane| at(lane).direction[c]))),
            }
        };
        Self { len: sites.len(), lines: sites.chunks(Line::LEN).map(pack).collect() }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn lines(&self) -> &[Site<Line>] {
        &self.lines
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.lines)
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Site {
        let (Site { position: p, direction: d }, i) = (&self.lines[index / Line::LEN], index % Line::LEN);
        Site { position: [p[0].0[i], p[1].0[i], p[2].0[i]], direction: [d[0].0[i], d[1].0[i], d[2].0[i]] }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Site> {
        (0..self.len).map(|index| self.get(index))
    }
}

/// Makes `out` the matrix `k(rowᵢ, columnⱼ)`, or `k(columnⱼ, rowᵢ)` if `SWAP`.
pub(crate) fn tabulate<K: Kernel, const SWAP: bool>(
    kernel: &K,
    rows: &Sites,
    columns: &Sites,
    out: &mut Block<K::Value>,
) {
    out.reshape(rows.len, columns.len);
    crate::vectorized!(|zero| fill::<_, K, SWAP>(zero, kernel, rows, columns, out));
}

/// Makes `out` the matrix `k(rowᵢ, columnⱼ)`, with zero for the entries that are not finite.
pub(crate) fn tabulate_finite<K: Kernel>(
    kernel: &K,
    rows: &Sites,
    columns: &Sites,
    out: &mut Block<K::Value>,
) {
    tabulate::<K, false>(kernel, rows, columns, out);
    let imaginary = (K::Value::PLANES - 1) * Line::LEN;
    crate::vectorized!(|_zero| for entries in out.data_mut().chunks_exact_mut(imaginary + Line::LEN) {
        for lane in 0..Line::LEN {
            let (re, im) = (entries[lane], entries[imaginary + lane]);
            let is_finite = re.is_finite() & im.is_finite();
            entries[lane] = if is_finite { re } else { 0.0 };
            entries[imaginary + lane] = if is_finite { im } else { 0.0 };
        }
    });
}

/// Whether the kernel has the wave's value at two sites.
pub(crate) fn is_wave<K: Kernel>(
    kernel: &K,
    wave: &SphericalWave,
    [x, y]: [Site; 2],
    tolerance: f64,
) -> bool {
    /// The round-off in a phase, for each radian, with a wide margin.
    const ROUND_OFF: f64 = 1e-13;
    let mut value = Block::default();
    tabulate::<K, false>(kernel, &Sites::new(&[x]), &Sites::new(&[y]), &mut value);
    let expected = wave.value(minus(x.position, y.position), [x.direction, y.direction]);
    let distance = distance(x.position, y.position);
    let allowed = tolerance + ROUND_OFF * wave.wavenumber.norm() * distance;
    (value.get(0, 0).into() - expected).norm() <= allowed * wave.undamped_size(distance)
}

#[inline(always)]
fn fill<V: Vector, K: Kernel, const SWAP: bool>(
    zero: V,
    kernel: &K,
    rows: &Sites,
    columns: &Sites,
    out: &mut Block<K::Value>,
) {
    for i in 0..rows.len {
        let Site { position: p, direction: d } = rows.get(i);
        let x = Site {
            position: [zero.splat(p[0]), zero.splat(p[1]), zero.splat(p[2])],
            direction: [zero.splat(d[0]), zero.splat(d[1]), zero.splat(d[2])],
        };
        let chunks = out.row_mut(i).chunks_exact_mut(K::Value::PLANES * Line::LEN);
        for (Site { position: p, direction: d }, to) in columns.lines.iter().zip(chunks) {
            for part in 0..V::PARTS {
                let y = Site {
                    position: [zero.read(&p[0], part), zero.read(&p[1], part), zero.read(&p[2], part)],
                    direction: [zero.read(&d[0], part), zero.read(&d[1], part), zero.read(&d[2], part)],
                };
                let value = if SWAP { kernel.evaluate(y, x) } else { kernel.evaluate(x, y) };
                for plane in 0..K::Value::PLANES {
                    value[plane].store(&mut to[plane * Line::LEN + part * V::LANES..]);
                }
            }
        }
    }
}
