//! Arithmetic on long vectors, with the widest instructions that this processor has.
//!
//! Every sum is taken in a fixed order and nothing is fused, so the results are the same on any
//! processor.

/// Enough separate sums to fill the widest registers twice.
const LANES: usize = 16;

/// Compiles `work` once for each set of vector instructions, and picks one at run time. It has to
/// be inlined.
#[inline]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
pub fn dot(one: &[f64], other: &[f64]) -> f64 {
    let (one, one_rest) = one.as_chunks::<LANES>();
    let (other, other_rest) = other.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (one, other) in one.iter().zip(other) {
        for lane in 0..LANES {
            sums[lane] += one[lane] * other[lane];
        }
    }
    let rest: f64 = one_rest
        .iter()
        .zip(other_rest)
        .map(|(one, other)| one * other)
        .sum();
    let quarter = |lane: usize| (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + rest
}

#[inline(always)]
pub fn add_multiple(sum: &mut [f64], factor: f64, vector: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(vector) {
        *sum += factor * value;
    }
}

/// Adds each of the `vectors`, which lie end to end, times its factor.
#[inline(always)]
pub fn add_combination(sum: &mut [f64], factors: &[f64], vectors: &[f64]) {
    let size = sum.len();
    let (fours, rest) = factors.as_chunks::<4>();
    // Four at a time, so that the sum is read and written a quarter as often.
    for (factors, vectors) in fours.iter().zip(vectors.chunks_exact(4 * size)) {
        let a = &vectors[..size];
        let b = &vectors[size..][..size];
        let c = &vectors[2 * size..][..size];
        let d = &vectors[3 * size..][..size];
        for ((((sum, a), b), c), d) in sum.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *sum += (factors[0] * a + factors[1] * b) + (factors[2] * c + factors[3] * d);
        }
    }
    let last_vectors = vectors[4 * fours.len() * size..].chunks_exact(size);
    for (&factor, vector) in rest.iter().zip(last_vectors) {
        add_multiple(sum, factor, vector);
    }
}
