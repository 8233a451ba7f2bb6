//! Binary numbers of every usual type, converted to `f64` in bulk.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    /// The unsigned integer in `bytes`, of which there are at most 8.
    pub(crate) fn unsigned(self, bytes: &[u8]) -> u64 {
        let shift_in = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, shift_in),
            Self::Big => bytes.iter().fold(0, shift_in),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Number {
    Signed,
    Unsigned,
    /// IEEE 754, of 2 to 16 bytes.
    Float,
    /// The 80 bits of an x86 `long double`, padded to 12 or 16 bytes.
    Extended,
    /// ITU-T G.711.
    ALaw,
    MuLaw,
}

/// How one number is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub(crate) number: Number,
    /// In bytes.
    pub(crate) width: usize,
    pub(crate) endian: Endian,
    /// Whether an integer's whole range stands for [−1, 1).
    scaled: bool,
}

impl Encoding {
    pub(crate) const U32: Self = Self { number: Number::Unsigned, width: 4, endian: Endian::Little, scaled: false };
    pub(crate) const F64: Self = Self { number: Number::Float, width: 8, endian: Endian::Little, scaled: false };

    /// `None` if there is no such number of that width.
    pub(crate) fn new(number: Number, width: usize, endian: Endian) -> Option<Self> {
        let exists = match number {
            Number::Signed => matches!(width, 1..=8),
            Number::Unsigned => matches!(width, 1..=4 | 8),
            Number::Float => matches!(width, 2 | 4 | 8 | 16),
            Number::Extended => matches!(width, 12 | 16),
            Number::ALaw | Number::MuLaw => width == 1,
        };
        let endian = if width == 1 { Endian::Little } else { endian };
        exists.then_some(Self { number, width, endian, scaled: false })
    }

    pub(crate) fn scaled(self) -> Self {
        Self { scaled: true, ..self }
    }

    /// What a stored `value` reads as, where that may differ from the value itself.
    pub(crate) fn decoded(self, value: f64) -> Option<f64> {
        let half_range = power_of_two(8 * self.width as i32 - 1);
        let is_count = self.scaled && value.fract() == 0.0;
        match self.number {
            Number::Float if self.width == 4 => Some(f64::from(value as f32)),
            Number::Signed if is_count => Some(value / half_range),
            Number::Unsigned if is_count => Some(value / half_range - 1.0),
            _ => None,
        }
    }

    /// Appends the numbers that begin at every `stride`th byte and lie wholly in `bytes`.
    pub(crate) fn decode(self, bytes: &[u8], stride: usize, out: &mut Vec<f64>) {
        let run = Run { bytes, stride, encoding: self, out };
        match (self.number, self.width) {
            (Number::Float, 2) => run.map(|bytes| half(u16::from_le_bytes(bytes))),
            (Number::Float, 4) => run.map(|bytes| f32::from_le_bytes(bytes).into()),
            (Number::Float, 8) => run.map(f64::from_le_bytes),
            (Number::Float, _) => run.map(|bytes| quadruple(u128::from_le_bytes(bytes))),
            (Number::Extended, 12) => run.map::<12>(|bytes| extended(&bytes)),
            (Number::Extended, _) => run.map::<16>(|bytes| extended(&bytes)),
            (Number::ALaw, _) => run.map(|[code]| a_law(code)),
            (Number::MuLaw, _) => run.map(|[code]| mu_law(code)),
            (Number::Unsigned, 8) => {
                let (gain, offset) = if self.scaled { (power_of_two(-63), -1.0) } else { (1.0, 0.0) };
                run.map(|bytes| u64::from_le_bytes(bytes) as f64 * gain + offset);
            }
            (_, 1) => run.narrow::<1>(),
            (_, 2) => run.narrow::<2>(),
            (_, 3) => run.narrow::<3>(),
            (_, 4) => run.narrow::<4>(),
            (_, 5) => run.wide::<5>(),
            (_, 6) => run.wide::<6>(),
            (_, 7) => run.wide::<7>(),
            _ => run.wide::<8>(),
        }
    }
}

/// Evenly spaced numbers on their way to `out`.
struct Run<'a> {
    bytes: &'a [u8],
    stride: usize,
    encoding: Encoding,
    out: &'a mut Vec<f64>,
}

impl Run<'_> {
    /// Converts each number, which `convert` gets in little-endian order.
    fn map<const N: usize>(self, convert: impl Fn([u8; N]) -> f64) {
        let Self { bytes, stride, encoding, out } = self;
        if stride == N && encoding.endian == Endian::Little {
            // The usual case, in a form that the compiler vectorizes.
            out.extend(bytes.as_chunks().0.iter().map(|&bytes| convert(bytes)));
            return;
        }
        let count = bytes.len().checked_sub(N).map_or(0, |room| room / stride + 1);
        let number = |index: usize| bytes[index * stride..].as_chunks::<N>().0[0];
        match encoding.endian {
            Endian::Little => out.extend((0..count).map(|index| convert(number(index)))),
            Endian::Big => out.extend((0..count).map(|index| {
                let mut bytes = number(index);
                bytes.reverse();
                convert(bytes)
            })),
        }
    }

    /// Integers of up to 4 bytes, moved to the top of an `i32`, which converts fastest.
    fn narrow<const N: usize>(self) {
        let Encoding { number, scaled, .. } = self.encoding;
        let bits = 8 * N as i32;
        let gain = power_of_two(if scaled { -31 } else { bits - 32 });
        let flip = if number == Number::Unsigned { i32::MIN } else { 0 };
        let offset = if flip != 0 && !scaled { power_of_two(bits - 1) } else { 0.0 };
        self.map::<N>(|bytes| f64::from(i32::from_le_bytes(at_top(bytes)) ^ flip) * gain + offset);
    }

    /// Signed integers of 5 to 8 bytes.
    fn wide<const N: usize>(self) {
        let gain = power_of_two(if self.encoding.scaled { -63 } else { 8 * N as i32 - 64 });
        self.map::<N>(|bytes| i64::from_le_bytes(at_top(bytes)) as f64 * gain);
    }
}

#[inline]
fn at_top<const N: usize, const WIDE: usize>(bytes: [u8; N]) -> [u8; WIDE] {
    let mut wide = [0; WIDE];
    wide[WIDE - N..].copy_from_slice(&bytes);
    wide
}

/// Exact; 0 or infinity outside the normal range.
#[inline]
pub(super) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023).clamp(0, 2047) as u64) << 52)
}

/// The value of a floating-point number from its fields. `significand` includes its leading bit.
fn compose(negative: bool, exponent: u16, bias: u16, significand: f64) -> f64 {
    let magnitude = match exponent {
        _ if significand == 0.0 => 0.0,
        _ if exponent == 2 * bias + 1 && significand == 1.0 => f64::INFINITY,
        _ if exponent == 2 * bias + 1 => f64::NAN,
        _ => significand * power_of_two(i32::from(exponent.max(1)) - i32::from(bias)),
    };
    if negative { -magnitude } else { magnitude }
}

fn half(bits: u16) -> f64 {
    let exponent = bits >> 10 & 0x1f;
    compose(bits >> 15 == 1, exponent, 15, f64::from(exponent.min(1)) + f64::from(bits & 0x3ff) / 1024.0)
}

fn quadruple(bits: u128) -> f64 {
    let exponent = (bits >> 112) as u16 & 0x7fff;
    let significand = u128::from(exponent.min(1)) << 112 | bits << 16 >> 16;
    compose(bits >> 127 == 1, exponent, 16383, significand as f64 * power_of_two(-112))
}

fn extended(bytes: &[u8]) -> f64 {
    let top = Endian::Little.unsigned(&bytes[8..10]) as u16;
    let significand = Endian::Little.unsigned(&bytes[..8]) as f64 * power_of_two(-63);
    compose(top >> 15 == 1, top & 0x7fff, 16383, significand)
}

/// G.711 codes hold a sign, a segment of 3 bits and a step of 4. Both laws expand to 16 bits.
fn a_law(code: u8) -> f64 {
    let code = i32::from(code ^ 0x55);
    let (segment, step) = (code >> 4 & 7, code & 15);
    let magnitude = if segment == 0 { 16 * step + 8 } else { (16 * step + 264) << (segment - 1) };
    f64::from(if code & 0x80 != 0 { magnitude } else { -magnitude }) / 32768.0
}

fn mu_law(code: u8) -> f64 {
    let code = i32::from(!code);
    let (segment, step) = (code >> 4 & 7, code & 15);
    let magnitude = ((8 * step + 132) << segment) - 132;
    f64::from(if code & 0x80 != 0 { -magnitude } else { magnitude }) / 32768.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(encoding: Encoding, bytes: &[u8]) -> Vec<f64> {
        let mut out = Vec::new();
        encoding.decode(bytes, encoding.width, &mut out);
        out
    }

    fn little(number: Number, width: usize) -> Encoding {
        Encoding::new(number, width, Endian::Little).unwrap()
    }

    #[test]
    fn integers_of_every_width_and_order_keep_their_values_or_scale_to_one() {
        for width in 1..=8 {
            let full = 2_f64.powi(8 * width as i32 - 1);
            for value in [-3_i64, 0, 77, i64::MIN >> (64 - 8 * width)] {
                let big = Encoding::new(Number::Signed, width, Endian::Big).unwrap();
                assert_eq!(decode(little(Number::Signed, width), &value.to_le_bytes()[..width]), [value as f64]);
                assert_eq!(decode(big.scaled(), &value.to_be_bytes()[8 - width..]), [value as f64 / full]);
            }
        }
        for width in [1, 2, 3, 4, 8] {
            assert_eq!(decode(little(Number::Unsigned, width), &200_u64.to_le_bytes()[..width]), [200.0]);
            assert_eq!(decode(little(Number::Unsigned, width).scaled(), &[0; 8][..width]), [-1.0]);
        }
    }

    #[test]
    fn unusual_floats_convert_exactly() {
        let halves: Vec<u8> = [0x3c00_u16, 0xc100, 0x0001, 0x7c00].iter().flat_map(|x| x.to_le_bytes()).collect();
        assert_eq!(decode(little(Number::Float, 2), &halves), [1.0, -2.5, 2_f64.powi(-24), f64::INFINITY]);
        assert!(decode(little(Number::Float, 2), &[1, 0x7c])[0].is_nan());
        assert_eq!(decode(little(Number::Float, 16), &(0xc000_4000_u128 << 96).to_le_bytes()), [-2.5]);
        assert_eq!(decode(little(Number::Extended, 16), &(0xc000_a000_u128 << 48).to_le_bytes()), [-2.5]);
    }

    #[test]
    fn companded_codes_span_the_ranges_of_g711() {
        let counts =
            |number, codes: &[u8]| decode(little(number, 1), codes).iter().map(|x| x * 32768.0).collect::<Vec<_>>();
        assert_eq!(counts(Number::ALaw, &[0xd5, 0x55, 0xaa, 0x2a]), [8.0, -8.0, 32256.0, -32256.0]);
        assert_eq!(counts(Number::MuLaw, &[0xff, 0xfe, 0x80, 0x00]), [0.0, 8.0, 32124.0, -32124.0]);
    }
}
