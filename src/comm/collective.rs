//! Collective operations, in which all ranks take part.
//!
//! Every rank must make the same calls in the same order, outside parallel loops. All get the same bits back, so
//! they take the same decisions. With one rank nothing is copied.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::transport::Route;
use super::world::{alone, count_reduction, exchange, is_first, rank, ranks, transport};
use crate::error::{Error, ErrorKind, Result};
use crate::real::Packet;

/// A value that can be sent to another rank.
pub trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

fn encode(value: &impl Message) -> Vec<u8> {
    postcard::to_allocvec(value).expect("the lengths of a message's lists are known")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks are at the same call")
}

/// The rank above this one in a binomial tree, whose root is the first rank.
fn parent() -> Option<usize> {
    let own = rank();
    (own > 0).then(|| own & (own - 1))
}

/// The ranks below this one in the binomial tree, the nearest first.
fn children() -> impl DoubleEndedIterator<Item = usize> {
    let own = rank();
    let levels = own.trailing_zeros().min(ranks().ilog2() + 1);
    (0..levels).map(move |level| own + (1 << level)).filter(|&other| other < ranks())
}

/// Merges the values of all ranks, in the order of the ranks. Only the first rank gets the result.
fn reduce<T: Message>(value: T, merge: impl Fn(T, T) -> T) -> Option<T> {
    let Some(transport) = transport() else { return Some(value) };
    count_reduction();
    let merged = children().fold(value, |value, other| merge(value, decode(&transport.receive(other))));
    let Some(parent) = parent() else { return Some(merged) };
    transport.send(parent, &encode(&merged));
    None
}

/// Gives all ranks the value of the first. The others pass `None`.
fn broadcast<T: Message>(value: Option<T>) -> T {
    let Some(transport) = transport() else { return value.expect("the only rank is the first") };
    let bytes = value.as_ref().map_or_else(|| transport.receive(parent().unwrap_or(0)), encode);
    children().rev().for_each(|other| transport.send(other, &bytes));
    value.unwrap_or_else(|| decode(&bytes))
}

/// Merges the values of all ranks, in the order of the ranks, and gives each the result.
pub fn combine<T: Message>(value: T, merge: impl Fn(T, T) -> T) -> T {
    broadcast(reduce(value, merge))
}

pub fn sum<T: Message + std::ops::Add<Output = T>>(value: T) -> T {
    combine(value, T::add)
}

pub fn largest<T: Message + PartialOrd>(value: T) -> T {
    combine(value, |a, b| if b > a { b } else { a })
}

/// Whether a condition holds on any rank.
pub fn any(holds: bool) -> bool {
    largest(holds)
}

/// Replaces each entry by its sum over all ranks.
pub fn add_up(values: &mut [f64]) {
    if ranks() > 1 {
        values.copy_from_slice(&combine(values.to_vec(), |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect()));
    }
}

fn append<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}

/// Gives every rank the items of all, in the order of the ranks.
pub fn concatenate<T: Message>(items: Vec<T>) -> Vec<T> {
    combine(items, append)
}

/// Gives the first rank the items of all, in the order of the ranks. The others get an empty list.
pub fn gather<T: Message>(items: Vec<T>) -> Vec<T> {
    reduce(items, append).unwrap_or_default()
}

/// Sends a message to each of some ranks, and returns the one that each sends in turn. Only those ranks take part.
pub(super) fn trade<T: Message>(messages: Vec<(usize, T)>) -> Vec<T> {
    let encoded: Vec<_> = messages.iter().map(|(_, message)| encode(message)).collect();
    // An exchange carries as much each way, so both sides first agree on the longer length.
    let swap = |lengths: &[usize], write: &dyn Fn(usize, &mut [Packet])| {
        let (mut routes, mut outgoing) = (Vec::new(), Vec::new());
        for (index, length) in lengths.iter().enumerate() {
            let packets = outgoing.len()..outgoing.len() + length;
            outgoing.resize(packets.end, Packet::ZERO);
            write(index, &mut outgoing[packets.clone()]);
            routes.push(Route { rank: messages[index].0, packets });
        }
        let mut incoming = outgoing.clone();
        exchange(&routes, &outgoing, &mut incoming, &mut || ());
        Vec::from_iter(routes.into_iter().map(|route| incoming[route.packets].to_vec()))
    };
    let length = |index: usize| encoded[index].len().div_ceil(size_of::<Packet>());
    let theirs = swap(&vec![1; messages.len()], &|index, packets| packets[0].0[0] = length(index) as f64);
    let lengths: Vec<_> =
        theirs.iter().enumerate().map(|(index, theirs)| length(index).max(theirs[0].0[0] as usize)).collect();
    let write = |index: usize, packets: &mut [Packet]| {
        bytemuck::cast_slice_mut(packets)[..encoded[index].len()].copy_from_slice(&encoded[index]);
    };
    swap(&lengths, &write).iter().map(|packets| decode(bytemuck::cast_slice(packets))).collect()
}

/// The value of the lowest rank that has one.
pub fn first_of<T: Message>(found: Option<T>) -> Option<T> {
    combine(found, Option::or)
}

/// An [`Error`] in a form that can be sent.
#[derive(Serialize, Deserialize)]
struct PackedError {
    /// A position in [`KINDS`].
    kind: usize,
    message: String,
}

const KINDS: [ErrorKind; 4] = [ErrorKind::Input, ErrorKind::Computation, ErrorKind::Output, ErrorKind::Interrupted];

fn pack(error: &Error) -> PackedError {
    let kind = KINDS.iter().position(|&kind| kind == error.kind()).unwrap_or(1);
    PackedError { kind, message: error.to_string() }
}

fn unpack(PackedError { kind, message }: PackedError) -> Error {
    Error::new(KINDS[kind], message)
}

/// Makes an error of any rank the error of all.
pub fn agree<T>(outcome: Result<T>) -> Result<T> {
    first_of(outcome.as_ref().err().map(pack)).map_or(outcome, |error| Err(unpack(error)))
}

/// Runs a task on the first rank, as if there were no other, and gives its result to all ranks.
pub fn on_first<T: Message>(task: impl FnOnce() -> Result<T>) -> Result<T> {
    if ranks() == 1 {
        return task();
    }
    broadcast(is_first().then(|| alone(task).map_err(|error| pack(&error)))).map_err(unpack)
}
