//! How long to wait before connecting again.

const FIRST_NS: u64 = 200_000_000;
const LAST_NS: u64 = 4_000_000_000;

/// The wait that follows `earlier_waits` others in a row. It starts at 200 ms, and doubles up to 4 s.
pub fn back_off_ns(earlier_waits: u64) -> u64 {
    (FIRST_NS << earlier_waits.min(8)).min(LAST_NS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_its_cap() {
        assert_eq!([0, 1, 4, 5, u64::MAX].map(|waits| back_off_ns(waits) / 1_000_000), [200, 400, 3200, 4000, 4000]);
    }
}
