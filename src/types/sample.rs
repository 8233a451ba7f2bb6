//! The numbers that samples may be, and the containers that they may come in.

use std::marker::PhantomData;

use ndarray::{ArrayRef, ArrayView, ArrayView1, Dimension, Ix1};
use num_complex::{Complex32, Complex64};

use self::sealed::{Kind, Narrow, Referenced, Sealed, View};

/// A type of sample that goes in: any [`Sample`], or an integer of 8 to 64 bits. Integers are taken at their value,
/// and what is computed from them is `f64`.
pub trait Number: Copy + Send + Sync + 'static + Sealed + Kind<Element = Self> {}

/// A type of sample that also comes out: `f64`, `f32`, `Complex<f64>` or `Complex<f32>`. All arithmetic is in double
/// precision.
pub trait Sample: Number<Float = Self> + Narrow {}

/// Borrowed [`Number`]s: a slice, a vector or an array; or of ndarray a view of any stride, or a reference to an array
/// or an `ArrayRef`. `T` is inferred.
///
/// ```
/// use ndarray::{Array2, ArrayRef2};
///
/// fn count_fits(frames: &ArrayRef2<i16>) -> Result<usize, tonefit::Error> {
///     Ok(tonefit::Analyzer::builder(1.0).build()?.analyze_frames(frames).len())
/// }
/// assert_eq!(count_fits(&Array2::ones((3, 16)))?, 3);
/// # Ok::<(), tonefit::Error>(())
/// ```
pub trait AsSamples<'a, T: Kind, D = Ix1> {
    /// The numbers, where they lie.
    fn into_samples(self) -> ArrayView<'a, T::Element, D>;
}

impl<'a, T: Number, D, V: Into<ArrayView<'a, T, D>>> AsSamples<'a, T, D> for V {
    fn into_samples(self) -> ArrayView<'a, T, D> {
        self.into()
    }
}

impl<'a, T: Number, D: Dimension> AsSamples<'a, Referenced<T>, D> for &'a ArrayRef<T, D> {
    fn into_samples(self) -> ArrayView<'a, T, D> {
        self.view()
    }
}

pub(crate) mod sealed {
    use super::{ArrayView1, Complex64, Number, PhantomData, Sample};

    pub use super::erased::View;

    pub trait Sealed: Sized {
        const COMPLEX: bool;
        fn view(samples: ArrayView1<'_, Self>) -> View<'_>;
        fn widen(self) -> Complex64;
    }

    pub trait Narrow {
        fn narrow(value: Complex64) -> Self;
    }

    /// What a container holds: a [`Number`], or one that is [`Referenced`].
    pub trait Kind {
        type Element: Number;
        /// The type of what is computed from such samples.
        type Float: Sample;
        /// `f64` or `Complex64`.
        type Wide;
    }

    /// A number in an `ArrayRef`. ndarray does not convert those to views but might one day, so Rust accepts their
    /// implementation of `AsSamples` beside the general one only under a parameter of its own.
    #[derive(Debug)]
    pub struct Referenced<T>(PhantomData<T>);

    impl<T: Number> Kind for Referenced<T> {
        type Element = T;
        type Float = T::Float;
        type Wide = T::Wide;
    }
}

macro_rules! numbers {
    ($($variant:ident($type:ty) => $float:ty, $wide:ty, $complex:literal, $widen:expr;)*) => {
        mod erased {
            use super::{ArrayView1, Complex32, Complex64};

            /// A view of any type of sample. It keeps the analyzer free of type parameters, and compiled once.
            #[derive(Debug, Clone, Copy)]
            pub enum View<'a> {
                $($variant(ArrayView1<'a, $type>),)*
            }
        }

        impl View<'_> {
            pub(crate) fn len(&self) -> usize {
                match self {
                    $(Self::$variant(view) => view.len(),)*
                }
            }

            pub(crate) fn is_complex(&self) -> bool {
                match self {
                    $(Self::$variant(_) => $complex,)*
                }
            }

            /// Appends what `convert` makes of each sample.
            pub(crate) fn append_to<U>(&self, buffer: &mut Vec<U>, convert: impl Fn(Complex64) -> U) {
                match self {
                    $(Self::$variant(view) => match view.as_slice() {
                        Some(slice) => buffer.extend(slice.iter().map(|sample| convert(sample.widen()))),
                        None => buffer.extend(view.iter().map(|sample| convert(sample.widen()))),
                    },)*
                }
            }
        }

        $(
            impl Number for $type {}

            impl Kind for $type {
                type Element = Self;
                type Float = $float;
                type Wide = $wide;
            }

            impl Sealed for $type {
                const COMPLEX: bool = $complex;

                fn view(samples: ArrayView1<'_, Self>) -> View<'_> {
                    View::$variant(samples)
                }

                #[inline]
                fn widen(self) -> Complex64 {
                    $widen(self)
                }
            }
        )*
    };
}

fn real(value: impl Into<f64>) -> Complex64 {
    Complex64::new(value.into(), 0.0)
}

numbers! {
    F64(f64) => f64, f64, false, real;
    F32(f32) => f32, f64, false, real;
    C64(Complex64) => Complex64, Complex64, true, |z| z;
    C32(Complex32) => Complex32, Complex64, true, |z: Complex32| Complex64::new(z.re.into(), z.im.into());
    I8(i8) => f64, f64, false, real;
    I16(i16) => f64, f64, false, real;
    I32(i32) => f64, f64, false, real;
    I64(i64) => f64, f64, false, |x| real(x as f64);
    U8(u8) => f64, f64, false, real;
    U16(u16) => f64, f64, false, real;
    U32(u32) => f64, f64, false, real;
    U64(u64) => f64, f64, false, |x| real(x as f64);
}

macro_rules! samples {
    ($($type:ty: $narrow:expr;)*) => {$(
        impl Sample for $type {}

        impl Narrow for $type {
            #[inline]
            fn narrow(value: Complex64) -> Self {
                $narrow(value)
            }
        }
    )*};
}

samples! {
    f64: |z: Complex64| z.re;
    f32: |z: Complex64| z.re as f32;
    Complex64: |z| z;
    Complex32: |z: Complex64| Complex32::new(z.re as f32, z.im as f32);
}
