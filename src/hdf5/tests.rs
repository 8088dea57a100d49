//! A file that is flushed often stays readable, and grows only with its rows.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Kind, Reader, Writer};

fn stored(path: &Path) -> Vec<f64> {
    let array = Reader::open(path).unwrap().array("values").unwrap();
    array.slab(0, 0, array.shape[0]).unwrap()
}

fn size(path: &Path) -> usize {
    path.metadata().unwrap().len() as usize
}

/// Writes random values with a flush after each step, and returns the largest size after a flush,
/// and the last size.
fn sizes_when_flushed(steps: usize, values_per_step: usize) -> (usize, usize) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    let mut file = Writer::create(&path).unwrap();
    let mut column = file.add_dataset("values", Kind::RandomF64, &[], &[]);
    let counter = file.add_counters("steps", &[0]);
    file.start().unwrap();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut values = Vec::new();
    let mut largest = 0;
    for step in 1..=steps {
        for _ in 0..values_per_step {
            let value: f64 = random.random();
            values.push(value);
            file.append(&mut column, &value.to_le_bytes()).unwrap();
        }
        file.store_tail(&mut column).unwrap();
        file.flush().unwrap();
        file.set_counters(counter, &[step as u64]).unwrap();
        file.publish().unwrap();
        file.compact_if_due();
        largest = largest.max(size(&path));
        // This is what a kill would leave.
        assert!(stored(&path) == values, "step {step}");
        let counted = Reader::open(&path).unwrap().array("steps").unwrap();
        assert_eq!(counted.slab(0, 0, 1).unwrap(), [step as f64]);
    }
    file.set_text("status", "closed").unwrap();
    file.close().unwrap();
    assert!(stored(&path) == values);
    let status = Reader::open(&path).unwrap().text("status").unwrap();
    assert_eq!(status.as_deref(), Some("closed"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    (largest, size(&path))
}

#[test]
fn outdated_copies_of_a_chunk_do_not_pile_up() {
    // The copies of 60 steps would add up to about 3 MB. The second case fills two chunks.
    for values_per_step in [250, 600] {
        let data_bytes = 60 * values_per_step * 8;
        let (largest, last) = sizes_when_flushed(60, values_per_step);
        assert!(largest < data_bytes + 1_100_000, "{largest}");
        assert!(last < data_bytes * 5 / 4 + 10_000, "{last}");
    }
}

#[test]
fn a_changed_bit_in_values_that_are_not_deflated_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    // A file that is written in one go, and a stream with three full chunks.
    for (rows, changed_row) in [(100, 70), (25_000, 20_000)] {
        let mut file = Writer::create(&path).unwrap();
        let mut column = file.add_dataset("values", Kind::RandomF64, &[2], &[]);
        let value = |row: usize| (row as f64 + 0.5).sqrt().to_le_bytes();
        for row in 0..rows {
            file.append(&mut column, &value(row).repeat(2)).unwrap();
        }
        file.store_tail(&mut column).unwrap();
        file.close().unwrap();
        assert_eq!(stored(&path).len(), 2 * rows);

        let mut bytes = std::fs::read(&path).unwrap();
        let changed = value(changed_row);
        let at = bytes.windows(8).position(|found| found == changed).unwrap();
        bytes[at] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        let array = Reader::open(&path).unwrap().array("values").unwrap();
        assert_eq!(array.slab(0, 0, 10).is_ok(), rows > 100);
        let error = array.slab(0, changed_row, 1).unwrap_err();
        assert!(error.to_string().contains("checksum"), "{error}");
    }
}

#[test]
fn a_chunk_that_deflates_to_the_same_size_again_stays_small() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    let mut file = Writer::create(&path).unwrap();
    let mut column = file.add_dataset("values", Kind::U32, &[], &[]);
    file.start().unwrap();
    file.publish().unwrap();
    // Zeros look like the padding, so the chunk is the same each time.
    for _ in 0..6 {
        file.append(&mut column, &[0; 4]).unwrap();
        file.store_tail(&mut column).unwrap();
        file.flush().unwrap();
    }
    assert_eq!(stored(&path), [0.0; 6]);
    assert!(size(&path) < 20_000, "{}", size(&path));
}

#[test]
fn a_file_that_was_never_closed_and_is_cut_anywhere_gives_no_wrong_value() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file.h5");
    let mut file = Writer::create(&path).unwrap();
    let mut column = file.add_dataset("values", Kind::RandomF64, &[], &[]);
    file.start().unwrap();
    file.publish().unwrap();
    let values: Vec<_> = (1..=50_000).map(|row| f64::from(row).sqrt()).collect();
    for value in &values {
        file.append(&mut column, &value.to_le_bytes()).unwrap();
    }
    file.store_tail(&mut column).unwrap();
    file.flush().unwrap();
    let bytes = std::fs::read(&path).unwrap();

    let cut = folder.path().join("cut.h5");
    let read = || {
        Reader::open(&cut)?
            .array("values")?
            .slab(0, 0, values.len())
    };
    for twentieths in 0..=20 {
        std::fs::write(&cut, &bytes[..bytes.len() * twentieths / 20]).unwrap();
        match read() {
            Ok(found) => assert!(found == values, "{twentieths}"),
            Err(error) => assert!(twentieths < 20, "{error}"),
        }
    }
}
