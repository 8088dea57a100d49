//! `ln(1 + x)` and `eˣ − 1` for `x ≥ 0`, to the last digit or two. The C library's are the
//! simulator's hottest calls, and take twice as long as the plain logarithm and exponential that
//! these are built on.

#[inline]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    // Near 1 the sum has lost digits of x, which the second term gives back.
    if x > 1.0 {
        sum.ln()
    } else {
        sum.ln() + (x - (sum - 1.0)) / sum
    }
}

#[inline]
pub fn exp_m1(x: f64) -> f64 {
    if x > 0.5 { x.exp() - 1.0 } else { x.exp_m1() }
}
