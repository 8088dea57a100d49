//! The natural order of names, in which `node2` comes before `node10`.

use std::cmp::Ordering;

/// A run of digits sorts by its length without leading zeros and then by its digits, and before
/// any run of other characters.
fn key_of_run(run: &[u8]) -> (usize, &[u8]) {
    if !run[0].is_ascii_digit() {
        return (usize::MAX, run);
    }
    let zeros = run.iter().take_while(|&&digit| digit == b'0').count();
    (run.len() - zeros, &run[zeros..])
}

fn keys(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
    name.as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        .map(key_of_run)
}

pub fn natural_order(one: &str, other: &str) -> Ordering {
    keys(one).cmp(keys(other)).then(one.cmp(other))
}
