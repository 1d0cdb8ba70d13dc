//! Gives each row a column, so that the product of the matched entries is as large as it can be.
//!
//! This is the assignment problem with the costs `-ln |entry|`, solved by shortest augmenting
//! paths. The matched entries become the pivots of the fixed elimination order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Pattern;

/// Why there is no complete matching.
#[derive(Debug)]
pub(crate) struct Unmatched {
    /// Rows that have fewer columns between them than they number.
    pub rows: Vec<usize>,
    /// Columns for which no row is left.
    pub columns: Vec<usize>,
}

/// The row matched to each column. An entry that is zero or not finite is a last resort.
pub(crate) fn match_rows(pattern: &Pattern, values: &[f64]) -> Result<Vec<usize>, Unmatched> {
    let n = pattern.size();
    // Whole numbers keep the reduced costs exact, and alike on every platform.
    let cost = |value: &f64| match value.abs() {
        size if size.is_normal() => (i64::MAX - size.to_bits() as i64) >> 44,
        _ => 1 << 24,
    };
    let mut search = Search {
        pattern,
        costs: values.iter().map(cost).collect(),
        row_price: vec![0; n],
        column_price: vec![0; n],
        owner: vec![None; n],
        column_of: vec![None; n],
        settled: vec![false; n],
        came_from: vec![0; n],
    };
    let mut crowded = None;
    for row in 0..n {
        if let Err(rows) = search.augment(row) {
            crowded.get_or_insert(rows);
        }
    }
    match crowded {
        None => Ok(search.owner.into_iter().flatten().collect()),
        Some(rows) => Err(Unmatched {
            rows,
            columns: (0..n).filter(|&j| search.owner[j].is_none()).collect(),
        }),
    }
}

struct Search<'a> {
    pattern: &'a Pattern,
    costs: Vec<i64>,
    row_price: Vec<i64>,
    column_price: Vec<i64>,
    owner: Vec<Option<usize>>,
    column_of: Vec<Option<usize>>,
    /// Columns that this search has reached, or that an earlier one found to lead nowhere.
    settled: Vec<bool>,
    came_from: Vec<usize>,
}

impl Search<'_> {
    /// Dijkstra's search from `start` to a free column. Without one, returns the rows it met.
    fn augment(&mut self, start: usize) -> Result<(), Vec<usize>> {
        let mut queue = BinaryHeap::new();
        let mut visited = vec![(start, 0)];
        let (free, length) = loop {
            let (row, distance) = visited[visited.len() - 1];
            for (entry, j) in self.pattern.row(row).filter(|&(_, j)| !self.settled[j]) {
                let reduced = self.costs[entry] - self.row_price[row] - self.column_price[j];
                queue.push(Reverse((distance + reduced, self.owner[j].is_some(), j, row)));
            }
            let nearest = std::iter::from_fn(|| queue.pop()).find(|next| !self.settled[next.0.2]);
            let Some(Reverse((distance, _, j, from))) = nearest else {
                return Err(visited.into_iter().map(|(row, _)| row).collect());
            };
            self.came_from[j] = from;
            match self.owner[j] {
                Some(owner) => visited.push((owner, distance)),
                None => break (j, distance),
            }
            self.settled[j] = true;
        };
        for (row, distance) in visited {
            self.row_price[row] += length - distance;
            if let Some(j) = self.column_of[row] {
                self.column_price[j] -= length - distance;
                self.settled[j] = false;
            }
        }
        let mut next = Some(free);
        while let Some(j) = next {
            self.owner[j] = Some(self.came_from[j]);
            next = self.column_of[self.came_from[j]].replace(j);
        }
        Ok(())
    }
}
