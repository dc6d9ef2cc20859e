//! Unknowns that several ranks hold, such as those at the vertices between their parts of the mesh.

use std::collections::{BTreeMap, BTreeSet};

use super::collective::{Message, any, trade};
use super::transport::Route;
use super::world::{exchange, rank};
use crate::real::{LANES, Packet};

/// For each neighbouring rank, the positions of some unknowns.
pub type Borders = BTreeMap<usize, Vec<usize>>;

/// This rank's unknowns, and which other ranks hold each of them too. Its methods that communicate are for all ranks to call.
pub struct Sharing {
    /// The number by which all ranks know each unknown, in rising order.
    pub numbers: Vec<u64>,
    /// All that each neighbour holds too, in rising order.
    pub borders: Borders,
    routes: Vec<Route>,
    outgoing: Vec<Packet>,
    incoming: Vec<Packet>,
}

impl Sharing {
    /// Finds all holders of each unknown. The `known` borders need only link them in a chain, as faces link the cells around a
    /// vertex. Two ranks must both list each other, or neither.
    pub fn new(numbers: Vec<u64>, known: &Borders) -> Self {
        let mut holders = BTreeMap::<usize, BTreeSet<usize>>::new();
        for &position in known.values().flatten() {
            holders.insert(position, [rank()].into());
        }
        loop {
            let news =
                |border: &Vec<usize>| Vec::from_iter(border.iter().map(|at| (numbers[*at], holders[at].clone())));
            let received = trade(known.iter().map(|(&other, border)| (other, news(border))).collect());
            let mut has_grown = false;
            for (number, others) in received.into_iter().flatten() {
                if let Some(holders) = numbers.binary_search(&number).ok().and_then(|at| holders.get_mut(&at)) {
                    others.into_iter().for_each(|other| has_grown |= holders.insert(other));
                }
            }
            if !any(has_grown) {
                break;
            }
        }
        let mut borders = Borders::new();
        for (position, holders) in holders {
            holders
                .into_iter()
                .filter(|&other| other != rank())
                .for_each(|other| borders.entry(other).or_default().push(position));
        }
        let mut end = 0;
        let route = |(&rank, border): (&usize, &Vec<usize>)| {
            let start = end;
            end += border.len().div_ceil(LANES);
            Route { rank, packets: start..end }
        };
        let routes = borders.iter().map(route).collect();
        Self { numbers, borders, routes, outgoing: Packet::zeros(end), incoming: Packet::zeros(end) }
    }

    /// Replaces the value of each unknown by its sum over all holders.
    pub fn add_up(&mut self, values: &mut [f64]) {
        if self.routes.is_empty() {
            return;
        }
        for (route, border) in self.routes.iter().zip(self.borders.values()) {
            let outgoing = Packet::flat_mut(&mut self.outgoing[route.packets.clone()]);
            outgoing.iter_mut().zip(border).for_each(|(sent, &position)| *sent = values[position]);
        }
        exchange(&self.routes, &self.outgoing, &mut self.incoming, &mut || ());
        for (route, border) in self.routes.iter().zip(self.borders.values()) {
            let incoming = Packet::flat(&self.incoming[route.packets.clone()]);
            incoming.iter().zip(border).for_each(|(received, &position)| values[position] += received);
        }
    }

    /// Sends an `item` about each shared unknown to its other holders. Returns theirs, each with the unknown's position.
    pub fn trade<T: Message>(&self, item: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        let items = |border: &Vec<usize>| Vec::from_iter(border.iter().map(|&position| item(position)));
        let received = trade(self.borders.iter().map(|(&other, border)| (other, items(border))).collect());
        self.borders.values().zip(received).flat_map(|(border, items)| border.iter().copied().zip(items)).collect()
    }

    /// For each unknown, whether no lower rank holds it.
    pub fn firsts(&self) -> Vec<bool> {
        let mut firsts = vec![true; self.numbers.len()];
        self.borders.range(..rank()).flat_map(|(_, border)| border).for_each(|&position| firsts[position] = false);
        firsts
    }
}
