//! Reductions that the compiler can keep in vector registers.

#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    let ((blocks, rest), mut total) = (values.as_chunks::<16>(), 0.0);
    if !blocks.is_empty() {
        let mut sums = [0.0; 16];
        for block in blocks {
            for lane in 0..16 {
                sums[lane] += block[lane];
            }
        }
        let quarters: [f64; 4] =
            std::array::from_fn(|lane| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]));
        total = (quarters[0] + quarters[2]) + (quarters[1] + quarters[3]);
    }
    for value in rest {
        total += value;
    }
    total
}

/// The greatest of values that are not negative.
#[inline(always)]
pub(crate) fn highest(values: &[f64]) -> f64 {
    let ((blocks, rest), mut tops) = (values.as_chunks::<8>(), [0.0; 8]);
    for block in blocks {
        for lane in 0..8 {
            tops[lane] = if block[lane] > tops[lane] { block[lane] } else { tops[lane] };
        }
    }
    let higher = |top: f64, &value: &f64| if value > top { value } else { top };
    rest.iter().fold(tops.iter().fold(0.0, higher), higher)
}
