//! `f64` and num-dual's duals as [`Real`] numbers of one lane.

use nalgebra::Const;
use num_dual::{
    Derivative, Dual, Dual2_64, Dual2SVec64, Dual3_64, Dual64, DualNum, DualSVec64, DualStruct,
    HyperDual64, HyperDualSVec64, HyperHyperDual64,
};

use super::{Mask, Real, Scalar, Task, VectorLevel};

impl Mask for bool {
    #[inline(always)]
    fn splat(value: bool) -> Self {
        value
    }
    #[inline(always)]
    fn bits(self) -> u32 {
        u32::from(self)
    }
}

/// The part of [`Real`] that is the same for every type of one lane.
macro_rules! one_lane {
    () => {
        type Scalar = Self;
        type Mask = bool;
        const LANES: usize = 1;
        type OneRegister = Self;
        const REGISTERS: usize = 1;

        #[inline(always)]
        fn register(&self, _: usize) -> Self {
            *self
        }
        #[inline(always)]
        fn set_register(&mut self, _: usize, value: Self) {
            *self = value;
        }
        #[inline(always)]
        fn splat(value: Self) -> Self {
            value
        }
        #[inline(always)]
        fn from_fn(mut lane: impl FnMut(usize) -> Self) -> Self {
            lane(0)
        }
        #[inline(always)]
        fn lanes(&self) -> &[Self] {
            std::slice::from_ref(self)
        }
        #[inline(always)]
        fn mul_add(self, a: Self, b: Self) -> Self {
            self * a + b
        }
        #[inline(always)]
        fn select(mask: bool, yes: Self, no: Self) -> Self {
            if mask { yes } else { no }
        }
    };
}
pub(super) use one_lane;

/// Something that is made of `f64`: a dual, or one of its fields.
trait Parts {
    fn for_each_part(&mut self, visit: &mut impl FnMut(&mut f64));
}

impl Parts for f64 {
    fn for_each_part(&mut self, visit: &mut impl FnMut(&mut f64)) {
        visit(self);
    }
}

impl<const R: usize, const C: usize> Parts for Derivative<f64, Const<R>, Const<C>> {
    fn for_each_part(&mut self, visit: &mut impl FnMut(&mut f64)) {
        self.0.iter_mut().flat_map(|matrix| matrix.iter_mut()).for_each(visit);
    }
}

macro_rules! from_dual_num {
    ($type:ty, [$($size:ident),*], fields: $($field:ident)*) => {
        impl<$(const $size: usize),*> Parts for $type {
            fn for_each_part(&mut self, visit: &mut impl FnMut(&mut f64)) {
                $(self.$field.for_each_part(visit);)*
            }
        }
        from_dual_num!($type, [$($size),*]);
    };
    ($type:ty, [$($size:ident),*] $(, $dispatch:item)?) => {
        impl<$(const $size: usize),*> Real for $type {
            one_lane!();

            /// The root of zero is constant: its derivative would be infinite, and spread as NaN.
            fn sqrt(self) -> Self {
                if Self::DUAL && self.value() == 0.0 { Self::of(0.0) } else { DualNum::sqrt(&self) }
            }
            fn round(self) -> Self {
                Self::of(self.value().round_ties_even())
            }
            fn sin_cos_octant(self) -> (Self, Self) {
                DualNum::sin_cos(&self)
            }
            /// Divides by the larger argument: num-dual's `atan2` has no derivative at x = 0.
            fn arctan(self, x: Self) -> Self {
                if self.value() <= x.value() {
                    DualNum::atan(&(self / x))
                } else {
                    Self::pi() * 0.5 - DualNum::atan(&(x / self))
                }
            }
            fn exp(self) -> Self {
                DualNum::exp(&self)
            }
            fn ln(self) -> Self {
                DualNum::ln(&self)
            }
            fn magnitude(mut self) -> Self {
                let mut sum = 0.0;
                self.for_each_part(&mut |part| sum += f64::abs(*part));
                Self::of(sum)
            }
            #[inline(always)]
            fn lt(self, other: Self) -> bool {
                self.value() < other.value()
            }
            #[inline(always)]
            fn le(self, other: Self) -> bool {
                self.value() <= other.value()
            }
        }

        impl<$(const $size: usize),*> Scalar for $type {
            const EPSILON: f64 = f64::EPSILON / 2.0;
            const DUAL: bool = <Self as DualNum>::NDERIV > 0;

            #[inline(always)]
            fn constant(value: f64) -> Self {
                Self::from(value)
            }
            #[inline(always)]
            fn value(self) -> f64 {
                DualStruct::re(&self)
            }
            fn sin(self) -> Self {
                DualNum::sin(&self)
            }
            fn cos(self) -> Self {
                DualNum::cos(&self)
            }
            fn undefined_derivatives(self) -> Self {
                let mut derivatives = self - self.frozen();
                derivatives.for_each_part(&mut |part| *part = if *part == 0.0 { 0.0 } else { f64::NAN });
                // A derivative that does not exist has no higher ones either.
                derivatives + derivatives * derivatives
            }
            $($dispatch)?
        }
    };
}

from_dual_num!(
    f64,
    [],
    fn dispatch<K: Task<Self>>(level: VectorLevel, task: K) -> K::Output {
        level.run(task)
    }
);
from_dual_num!(Dual64, [], fields: re eps);
from_dual_num!(Dual<Dual64>, [], fields: re eps);
from_dual_num!(Dual2_64, [], fields: re v1 v2);
from_dual_num!(Dual3_64, [], fields: re v1 v2 v3);
from_dual_num!(HyperDual64, [], fields: re eps1 eps2 eps1eps2);
from_dual_num!(HyperHyperDual64, [], fields: re eps1 eps2 eps3 eps1eps2 eps1eps3 eps2eps3 eps1eps2eps3);
from_dual_num!(DualSVec64<N>, [N], fields: re eps);
from_dual_num!(Dual2SVec64<N>, [N], fields: re v1 v2);
from_dual_num!(HyperDualSVec64<M, N>, [M, N], fields: re eps1 eps2 eps1eps2);
