//! Files that could be read as something else than they say.

use super::*;

#[test]
fn a_date_with_a_year_of_two_digits_is_not_read_from_the_year() {
    for dates in [["12/1/25", "12/2/25"], ["1/12/25", "2/12/25"]] {
        let [one, next] = dates;
        let file = saved(format!("time,power_w\n{one} 00:00,1\n{next} 00:00,2\n"));
        assert_refused(series_of(&file.path, ""), &["time_format"]);
    }
}
