//! The choice of instruction set when the program runs.

use std::cell::Cell;
use std::sync::LazyLock;

use crate::register::Register;
use crate::single::Single;

/// A family of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// One number at a time, on any processor.
    Scalar,
    /// Two lanes, on 64-bit ARM.
    Neon,
    /// Four lanes with fused multiply-add, on x86-64.
    Avx2,
    /// Eight lanes, on x86-64.
    Avx512,
}

static DEFAULT: LazyLock<InstructionSet> = LazyLock::new(|| {
    let wanted = std::env::var("ISOBEM_SIMD").unwrap_or_default();
    let available = InstructionSet::available();
    let named = available.iter().find(|set| set.name().eq_ignore_ascii_case(&wanted));
    named.or(available.last()).copied().unwrap_or(InstructionSet::Scalar)
});

thread_local! {
    static PINNED: Cell<Option<InstructionSet>> = const { Cell::new(None) };
}

impl InstructionSet {
    /// The sets that this processor has, the widest last.
    pub fn available() -> Vec<Self> {
        let all = [Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512];
        all.into_iter().filter(|&set| Selected::of(set).is_some()).collect()
    }

    /// The set in use on this thread: the pinned one, else the one that the environment variable
    /// `ISOBEM_SIMD` names if the processor has it, else the widest.
    #[inline]
    pub fn current() -> Self {
        PINNED.get().unwrap_or_else(|| *DEFAULT)
    }

    /// Makes the calling thread use this set, or scalar code if the processor lacks it. To pin a whole
    /// rayon pool, call this from its start handler.
    pub fn pin_thread(self) {
        PINNED.set(Some(if Selected::of(self).is_some() { self } else { Self::Scalar }));
    }

    /// The name in lower case, as `ISOBEM_SIMD` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Neon => "neon",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }
}

/// A zero register of the current instruction set; only for [`vectorized!`](crate::vectorized).
#[allow(missing_docs)]
pub enum Selected {
    Scalar(Register<pulp::Scalar>),
    #[cfg(target_arch = "aarch64")]
    Neon(Register<pulp::aarch64::Neon>),
    #[cfg(target_arch = "x86_64")]
    Avx2(Register<pulp::x86::V3>),
    #[cfg(target_arch = "x86_64")]
    Avx512(Register<pulp::x86::V4>),
}

impl Selected {
    #[inline]
    fn of(set: InstructionSet) -> Option<Self> {
        match set {
            InstructionSet::Scalar => Some(Self::Scalar(Register::zero(pulp::Scalar::new()))),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => pulp::aarch64::Neon::try_new().map(Register::zero).map(Self::Neon),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => pulp::x86::V3::try_new().map(Register::zero).map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => pulp::x86::V4::try_new().map(Register::zero).map(Self::Avx512),
            _ => None,
        }
    }

    /// The register of [`InstructionSet::current`].
    #[inline]
    pub fn current() -> Self {
        Self::of(InstructionSet::current()).unwrap_or(Self::Scalar(Register::zero(pulp::Scalar::new())))
    }
}

/// The same in single precision. A line has too few numbers for AVX-512, which takes AVX2's registers.
#[allow(missing_docs)]
pub enum SelectedSingle {
    Scalar(Single<pulp::Scalar>),
    #[cfg(target_arch = "aarch64")]
    Wide(Single<pulp::aarch64::Neon>),
    #[cfg(target_arch = "x86_64")]
    Wide(Single<pulp::x86::V3>),
}

impl SelectedSingle {
    /// The register of [`InstructionSet::current`].
    #[inline]
    pub fn current() -> Self {
        let wide = match InstructionSet::current() {
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => pulp::aarch64::Neon::try_new().map(Single::zero).map(Self::Wide),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 | InstructionSet::Avx512 => {
                pulp::x86::V3::try_new().map(Single::zero).map(Self::Wide)
            }
            _ => None,
        };
        wide.unwrap_or(Self::Scalar(Single::zero(pulp::Scalar::new())))
    }
}

/// Evaluates `|zero| body` with `zero` a [`Vector`](crate::Vector) of the current instruction set.
///
/// The choice costs a few nanoseconds, so make it once for a block of work. With `single |zero| body`, all arithmetic has the
/// digits and the range of `f32`.
#[macro_export]
macro_rules! vectorized {
    (single |$zero:ident| $body:expr) => {
        match $crate::SelectedSingle::current() {
            $crate::SelectedSingle::Scalar($zero) => $crate::vectorized!(@ $zero $body),
            #[cfg(any(target_arch = "aarch64", target_arch = "x86_64"))]
            $crate::SelectedSingle::Wide($zero) => $crate::vectorized!(@ $zero $body),
        }
    };
    (|$zero:ident| $body:expr) => {
        match $crate::Selected::current() {
            $crate::Selected::Scalar($zero) => $crate::vectorized!(@ $zero $body),
            #[cfg(target_arch = "aarch64")]
            $crate::Selected::Neon($zero) => $crate::vectorized!(@ $zero $body),
            #[cfg(target_arch = "x86_64")]
            $crate::Selected::Avx2($zero) => $crate::vectorized!(@ $zero $body),
            #[cfg(target_arch = "x86_64")]
            $crate::Selected::Avx512($zero) => $crate::vectorized!(@ $zero $body),
        }
    };
    (@ $zero:ident $body:expr) => {
        $crate::Vector::enable(
            $zero,
            #[inline(always)]
            || {
                let $zero = $crate::Vector::splat($zero, 0.0);
                $body
            },
        )
    };
}
