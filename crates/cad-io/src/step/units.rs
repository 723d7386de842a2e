//! The units and the stated accuracy of a representation context.

use super::file::File;
use super::syntax::Entity;
use crate::Unit;
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Context {
    pub length: Option<Unit>,
    /// The size of the angle unit.
    pub radians: f64,
    /// The distance below which points are one, in the length unit; zero if not stated.
    pub resolution: f64,
}

impl Default for Context {
    fn default() -> Self {
        Self { length: None, radians: 1.0, resolution: 0.0 }
    }
}

impl File<'_> {
    pub(super) fn context(&self, id: u64) -> Result<Context> {
        self.visit(id, |entity| {
            let list = |name: &str| {
                if entity.is(name) { entity.declared(name, 2).references(0) } else { Ok(Vec::new()) }
            };
            let mut context = Context::default();
            for id in list("GLOBAL_UNIT_ASSIGNED_CONTEXT")? {
                if self.get(id)?.is("LENGTH_UNIT") {
                    let metres = self.unit_size(id)?;
                    let unit = Unit::from_metres(metres)
                        .ok_or_else(|| Error::malformed(format!("a unit is {metres} m long")));
                    context.length = Some(unit?);
                } else if self.get(id)?.is("PLANE_ANGLE_UNIT") {
                    // The size of a degree is often written with few digits.
                    let (size, degree) = (self.unit_size(id)?, 1_f64.to_radians());
                    context.radians = if (size / degree - 1.0).abs() < 1e-3 { degree } else { size };
                }
            }
            // The accuracy only guides tolerances, so one that cannot be read does no harm.
            for id in list("GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT").unwrap_or_default() {
                if let Ok((size, unit)) = self.measure(id)
                    && unit.is("LENGTH_UNIT")
                {
                    context.resolution = size / context.length.unwrap_or(Unit::METRE).metres();
                }
            }
            Ok(context)
        })
    }

    /// A value in metres or radians, and the unit in which it was given.
    fn measure(&self, id: u64) -> Result<(f64, &Entity<'_>)> {
        self.visit(id, |entity| {
            let a = entity.declared("MEASURE_WITH_UNIT", 0);
            Ok((a.real(0)? * self.unit_size(a.reference(1)?)?, self.get(a.reference(1)?)?))
        })
    }

    fn unit_size(&self, id: u64) -> Result<f64> {
        self.visit(id, |entity| {
            if entity.is("CONVERSION_BASED_UNIT") {
                return Ok(self.measure(entity.declared("CONVERSION_BASED_UNIT", 1).reference(1)?)?.0);
            } else if !entity.is("SI_UNIT") {
                return Err(entity.unsupported("a unit"));
            }
            Ok(match entity.declared("SI_UNIT", 1).enumeration(0) {
                Err(_) | Ok("UNSET") => 1.0,
                Ok("MEGA") => 1e6,
                Ok("KILO") => 1e3,
                Ok("HECTO") => 1e2,
                Ok("DECA") => 1e1,
                Ok("DECI") => 1e-1,
                Ok("CENTI") => 1e-2,
                Ok("MILLI") => 1e-3,
                Ok("MICRO") => 1e-6,
                Ok("NANO") => 1e-9,
                Ok("PICO") => 1e-12,
                Ok(prefix) => return Err(Error::unsupported(format!("the unit prefix {prefix:.20}"))),
            })
        })
    }
}
