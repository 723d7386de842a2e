//! What the entity types are called, and which of them can describe part of a body.

/// The name of an entity type, for messages.
pub(super) fn name(kind: usize) -> &'static str {
    match kind {
        100 => "circular arc",
        102 => "composite curve",
        104 => "conic arc",
        106 => "copious data",
        108 => "plane",
        110 => "line",
        112 => "parametric spline curve",
        114 => "parametric spline surface",
        116 => "point",
        118 => "ruled surface",
        120 => "surface of revolution",
        122 => "tabulated cylinder",
        123 => "direction",
        124 => "transformation matrix",
        126 => "B-spline curve",
        128 => "B-spline surface",
        130 => "offset curve",
        134 | 136 | 138 | 146 | 148 => "finite element data",
        140 => "offset surface",
        141 => "boundary",
        142 => "curve on a surface",
        143 => "bounded surface",
        144 => "trimmed surface",
        150..=168 => "CSG primitive",
        180 => "Boolean tree",
        182 => "selected component",
        184 => "solid assembly",
        186 => "manifold solid",
        190 => "plane surface",
        192 => "cylindrical surface",
        194 => "conical surface",
        196 => "spherical surface",
        198 => "toroidal surface",
        202..=230 => "annotation",
        308 => "subfigure definition",
        402 => "group",
        408 => "subfigure instance",
        412 => "rectangular array",
        414 => "circular array",
        416 => "external reference",
        420 => "network subfigure instance",
        430 => "solid instance",
        502 => "vertex list",
        504 => "edge list",
        508 => "loop",
        510 => "face",
        514 => "shell",
        _ => "entity",
    }
}

/// What an entity that nothing refers to means for the model.
pub(super) enum Role {
    /// It is, or may hold, faces.
    Shape,
    /// Points, curves and annotation: visible, but without area.
    Wire,
    /// Colours, names, views and definitions.
    Attribute,
}

pub(super) fn role(kind: usize, form: i64) -> Role {
    match kind {
        108 if form == 0 => Role::Wire,
        100..=106 | 110 | 112 | 116 | 125 | 126 | 130..=138 | 141 | 142 | 146 | 148 | 202..=230 => Role::Wire,
        0 | 123 | 124 | 302..=406 | 410 | 418 | 422 | 502..=508 => Role::Attribute,
        _ => Role::Shape,
    }
}
