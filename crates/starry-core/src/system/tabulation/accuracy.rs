//! How closely a table follows the results that it stands for.
//!
//! Absolute limits are in the [unit](crate::system::plan::Plan::unit) of a row, or in its largest value if
//! that is more.

pub(in crate::system) struct Accuracy {
    /// Whether the table holds integrals over time, for means over exposures.
    pub is_averaged: bool,
    /// The most that the tail of a value's series may be.
    pub(super) value_tail: f64,
    /// The same for a derivative, relative to its largest value. A short span is allowed up to the second
    /// of these, since its phases are rounded by a larger share of it.
    pub(super) derivative_tail: [f64; 2],
    /// The most that dropped terms may add up to: in a value, and relative to any row's largest value. The
    /// derivative by the period multiplies the second by the count of orbits.
    pub(super) trim: [f64; 2],
    /// The same for the series of a [stretch](super::stretches).
    pub(super) stretch_trim: [f64; 2],
    /// The most that a value may change in a turn, since phases are rounded by about 5e-17.
    pub(super) steepest: f64,
    /// No node is nearer to a contact than this u of a [`Span`](super::span::Span). Derivatives go as the
    /// root of the distance, so the rounding of a phase would show in them. Instants that are nearer are
    /// computed directly, but an exposure needs the series all the way.
    pub(super) nearest: f64,
}

impl Accuracy {
    /// For the instants of a long call: values to 1e-14.
    pub const ROUNDING: Self = Self {
        is_averaged: false,
        value_tail: 3e-15,
        derivative_tail: [1e-12, 4e-12],
        trim: [1e-15, 1e-13],
        stretch_trim: [2e-15, 1e-12],
        steepest: 50.0,
        nearest: 0.2,
    };

    /// For the instants of a prepared curve: values to 1e-12.
    const PREPARED: Self = Self {
        is_averaged: false,
        value_tail: 1e-13,
        derivative_tail: [1e-10, 2e-9],
        trim: [5e-14, 1e-12],
        stretch_trim: [1e-13, 1e-10],
        steepest: 1e3,
        nearest: 0.15,
    };

    /// For any exposures: means to 1e-9.
    pub const AVERAGED: Self = Self {
        is_averaged: true,
        value_tail: 1e-11,
        trim: [1e-12, 1e-12],
        steepest: f64::INFINITY,
        nearest: 0.03,
        ..Self::PREPARED
    };

    /// That of a prepared curve, whose samples may be `averaged` over exposures.
    pub fn prepared(averaged: bool) -> &'static Self {
        if averaged { &Self::AVERAGED } else { &Self::PREPARED }
    }
}
