//! From the exchange's id of an instrument or a product to our own number for it.

/// 2^64 over the golden ratio, which spreads numbers that rise by any steady step.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Open addressing, at most a quarter full. Its keys come from the masters, and not from the feed.
pub(crate) struct Ids {
    /// An empty place has the number [`EMPTY`].
    places: Box<[(i64, u32)]>,
    shift: u32,
    numbers: Vec<u32>,
}

const EMPTY: u32 = u32::MAX;
/// The wire's no-value, which nothing is listed under.
const NO_ID: i64 = i64::MIN;

impl Default for Ids {
    fn default() -> Self {
        Self { places: [(NO_ID, EMPTY); 2].into(), shift: u64::BITS - 1, numbers: Vec::new() }
    }
}

impl Ids {
    #[inline(always)]
    fn home(&self, id: i64) -> usize {
        (id.cast_unsigned().wrapping_mul(GOLDEN) >> self.shift) as usize
    }

    /// A number that is past the end of whatever it indexes, if the id is not there.
    #[inline(always)]
    pub fn find(&self, id: i64) -> u32 {
        match self.places.get(self.home(id)) {
            Some(&(found, number)) if found == id => number,
            _ => self.places[self.place_of(id)].1,
        }
    }

    pub fn get(&self, id: i64) -> Option<u32> {
        Some(self.find(id)).filter(|&number| number != EMPTY)
    }

    /// Where it is, or would go.
    #[inline(never)]
    fn place_of(&self, id: i64) -> usize {
        let mut place = self.home(id);
        while self.places[place].0 != id && self.places[place].1 != EMPTY {
            place = (place + 1) % self.places.len();
        }
        place
    }

    pub fn insert(&mut self, id: i64, number: u32) {
        self.numbers.push(number);
        if 4 * self.numbers.len() > self.places.len() {
            let larger = vec![(NO_ID, EMPTY); 2 * self.places.len()].into();
            self.shift -= 1;
            for entry in std::mem::replace(&mut self.places, larger).into_iter().filter(|entry| entry.1 != EMPTY) {
                self.places[self.place_of(entry.0)] = entry;
            }
        }
        self.places[self.place_of(id)] = (id, number);
    }

    /// In the order in which they were inserted.
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.numbers.iter().copied()
    }
}
