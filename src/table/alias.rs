//! Walker's alias method, on one random word.

#[derive(Debug, Clone, Copy)]
struct Column {
    /// The column's own outcome has this share of it, in units of 2^-63.
    threshold: u64,
    alias: u32,
}

#[derive(Debug)]
pub struct Alias(Vec<Column>);

/// The number of values that a threshold is compared with.
const WORDS: f64 = (1u64 << 63) as f64;

impl Alias {
    /// The weights are not negative, and `total` is their sum.
    pub fn new(mut weights: Vec<f64>, total: f64) -> Self {
        let count = weights.len();
        let scale = count as f64 / total;
        // Light outcomes are stacked from the front and heavy ones from the back.
        let mut order = vec![0; count];
        let (mut lights, mut heavy) = (0, count);
        let mut columns = Vec::with_capacity(count);
        for (outcome, weight) in (0..).zip(&mut weights) {
            *weight *= scale;
            let is_light = *weight < 1.0;
            heavy -= usize::from(!is_light);
            order[if is_light { lights } else { heavy }] = outcome;
            lights += usize::from(is_light);
            columns.push(Column {
                threshold: 1 << 63,
                alias: outcome,
            });
        }
        // A heavy outcome that has given enough away is next to the light ones, and joins them.
        let mut next = 0;
        while next < heavy && heavy < count {
            let giver = order[heavy];
            let mut left = weights[giver as usize];
            while left >= 1.0 && next < heavy {
                let taker = order[next] as usize;
                let share = weights[taker];
                columns[taker] = Column {
                    threshold: (share * WORDS) as i64 as u64,
                    alias: giver,
                };
                left -= 1.0 - share;
                next += 1;
            }
            weights[giver as usize] = left.max(0.0);
            heavy += usize::from(left < 1.0);
        }
        Self(columns)
    }

    /// The product's high half picks a column, and its low half is uniform within that.
    #[inline]
    pub fn pick(&self, word: u64) -> usize {
        let product = u128::from(word) * self.0.len() as u128;
        let index = (product >> 64) as usize;
        let column = self.0[index];
        std::hint::select_unpredictable(
            (product as u64) >> 1 < column.threshold,
            index,
            column.alias as usize,
        )
    }

    /// The probability of each outcome.
    #[cfg(test)]
    pub fn probabilities(&self) -> Vec<f64> {
        let mut probabilities = vec![0.0; self.0.len()];
        for (index, column) in self.0.iter().enumerate() {
            let share = column.threshold as f64 / WORDS;
            probabilities[index] += share / self.0.len() as f64;
            probabilities[column.alias as usize] += (1.0 - share) / self.0.len() as f64;
        }
        probabilities
    }
}
