//! Dielectrics and fluids. Across an interface `u` and `a ∂u/∂n` are continuous, where `a` is the permittivity, or one over the
//! density.

use num_complex::Complex64;

use super::{Domain, Problem};
use crate::error::{Error, require};
use crate::scene::Image;

/// A higher contrast needs no further digits: round-off would take them.
const HIGHEST_CONTRAST: f64 = 1e6;

/// What a solid is made of, if the field enters it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material(Substance);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Substance {
    Dielectric { permittivity: f64 },
    Fluid { density: f64, sound_speed: Complex64 },
}

impl Material {
    /// For Laplace's equation, with its permittivity relative to the vacuum's.
    pub fn dielectric(permittivity: f64) -> Self {
        Self(Substance::Dielectric { permittivity })
    }

    /// For Helmholtz's equation, in kg/m³ and m/s. The speed of a lossy fluid has a negative imaginary part.
    pub fn fluid(density: f64, sound_speed: impl Into<Complex64>) -> Self {
        Self(Substance::Fluid { density, sound_speed: sound_speed.into() })
    }

    /// What is wrong with it, if anything.
    fn fault(&self, is_acoustic: bool) -> Option<String> {
        let positive = |name: &str, value: f64| {
            (!(value > 0.0 && value.is_finite())).then(|| format!("`{name}` must be positive, not {value}"))
        };
        match self.0 {
            Substance::Dielectric { .. } if is_acoustic => {
                Some("a `permittivity` needs Laplace's equation".into())
            }
            Substance::Fluid { .. } if !is_acoustic => Some("a fluid needs the Helmholtz equation".into()),
            Substance::Dielectric { permittivity } => positive("permittivity", permittivity),
            Substance::Fluid { sound_speed, .. }
                if !(sound_speed.im <= 0.0 && sound_speed.im.is_finite()) =>
            {
                Some(
                    "`sound_speed` cannot have a positive imaginary part, as the time factor is exp(-iωt)"
                        .into(),
                )
            }
            Substance::Fluid { density, sound_speed } => {
                positive("density", density).or(positive("sound_speed", sound_speed.re))
            }
        }
    }
}

/// The equation in one region.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    /// `a`, relative to that of the surroundings.
    pub(crate) coefficient: f64,
    pub(crate) wavenumber: Complex64,
}

/// A region with the reflections that act on its incident fields.
#[derive(Clone, Copy)]
pub(crate) struct Ambient<'a> {
    pub(crate) region: usize,
    pub(crate) wavenumber: Complex64,
    pub(crate) images: &'a [Image],
}

impl Problem {
    pub(crate) fn region(&self, region: usize) -> Region {
        let kappa = self.kappa();
        match self.bodies.material_of(region).map(|material| material.0) {
            None => Region { coefficient: 1.0, wavenumber: kappa },
            Some(Substance::Dielectric { permittivity }) => {
                Region { coefficient: permittivity / self.permittivity, wavenumber: kappa }
            }
            // The imaginary part of the wavenumber is the loss of the surroundings alone.
            Some(Substance::Fluid { density, sound_speed }) => Region {
                coefficient: self.medium.density / density,
                wavenumber: kappa.re * self.medium.sound_speed / sound_speed,
            },
        }
    }

    pub(crate) fn regions(&self) -> impl Iterator<Item = Region> {
        (0..self.scene.skins.len()).map(|region| self.region(region))
    }

    pub(crate) fn ambient(&self, region: usize) -> Ambient<'_> {
        Ambient { region, wavenumber: self.region(region).wavenumber, images: self.scene.images(region) }
    }

    /// The largest ratio of two regions' coefficients, by which small errors of `u` can show in its flux.
    pub(crate) fn contrast(&self) -> f64 {
        let extreme =
            |pick: fn(f64, f64) -> f64| self.regions().map(|region| region.coefficient).fold(1.0, pick);
        (extreme(f64::max) / extreme(f64::min)).min(HIGHEST_CONTRAST)
    }

    /// The shortest wavelength on either side of a patch.
    pub(crate) fn wavelength_at(&self, patch: usize) -> f64 {
        let wavenumbers = self.scene.regions_at(patch).map(|region| self.region(region).wavenumber.re.abs());
        std::f64::consts::TAU / wavenumbers.fold(0.0, f64::max)
    }

    pub(super) fn check_materials(&self) -> Result<(), Error> {
        let permittivity = self.permittivity;
        require(permittivity > 0.0 && permittivity.is_finite(), "permittivity", || {
            format!("must be positive, not {permittivity}")
        })?;
        for (index, (_, material)) in self.bodies.materials.iter().enumerate() {
            if let Some(reason) = material.fault(self.wavenumber.is_some()) {
                return Err(Error::Material { index, reason });
            }
        }
        require(self.domain == Domain::Exterior || self.scene.skins.len() == 1, "domain", || {
            "must be \"exterior\" with materials, or with faces behind a plane; make a room the cavity of a solid".into()
        })
    }
}
