//! What all ranks do together. Each must make the same calls in the same order, outside parallel
//! loops. All get the same bits, so they take the same decisions. With one rank nothing is copied.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::world::{alone, count_reduction, is_first, rank, ranks, transport};
use crate::error::{Error, ErrorKind, Result};

/// What can be sent to another rank.
pub trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

fn encode(value: &impl Message) -> Vec<u8> {
    postcard::to_allocvec(value).expect("the lengths of a message's lists are known")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks are at the same call")
}

/// In a binomial tree: the rank above this one, and those below it, the nearest first.
fn tree() -> (Option<usize>, impl DoubleEndedIterator<Item = usize>) {
    let own = rank();
    let levels = rank().trailing_zeros().min(ranks().ilog2() + 1);
    let below = (0..levels).map(move |level| own + (1 << level)).filter(|&other| other < ranks());
    ((own > 0).then(|| own & (own - 1)), below)
}

/// Merges the values in the order of the ranks. Only the first gets the result.
fn reduce<T: Message>(value: T, merge: impl Fn(T, T) -> T) -> Option<T> {
    let (Some(transport), (above, below)) = (transport(), tree()) else { return Some(value) };
    count_reduction();
    let merged = below.fold(value, |value, other| merge(value, decode(&transport.receive(other))));
    let Some(above) = above else { return Some(merged) };
    transport.send(above, &encode(&merged));
    None
}

/// Gives all ranks what the first has.
fn broadcast<T: Message>(value: Option<T>) -> T {
    let Some(transport) = transport() else { return value.expect("the only rank is the first") };
    let (above, below) = tree();
    let bytes = value.as_ref().map_or_else(|| transport.receive(above.unwrap_or(0)), encode);
    below.rev().for_each(|other| transport.send(other, &bytes));
    value.unwrap_or_else(|| decode(&bytes))
}

/// Merges the values in the order of the ranks.
pub fn combine<T: Message>(value: T, merge: impl Fn(T, T) -> T) -> T {
    broadcast(reduce(value, merge))
}

pub fn sum<T: Message + std::ops::Add<Output = T>>(value: T) -> T {
    combine(value, T::add)
}

pub fn largest<T: Message + PartialOrd>(value: T) -> T {
    combine(value, |a, b| if b > a { b } else { a })
}

pub fn any(holds: bool) -> bool {
    largest(holds)
}

/// Sums each entry.
pub fn add_up(values: &mut [f64]) {
    if ranks() > 1 {
        values.copy_from_slice(&combine(values.to_vec(), |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect()));
    }
}

fn append<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}

pub fn concatenate<T: Message>(items: Vec<T>) -> Vec<T> {
    combine(items, append)
}

/// The same for the first rank alone. The others get nothing.
pub fn gather<T: Message>(items: Vec<T>) -> Vec<T> {
    reduce(items, append).unwrap_or_default()
}

/// That of the lowest rank that has one.
pub fn first_of<T: Message>(found: Option<T>) -> Option<T> {
    combine(found, Option::or)
}

/// An error as a message.
type Packed = (usize, String);

const KINDS: [ErrorKind; 4] = [ErrorKind::Input, ErrorKind::Computation, ErrorKind::Output, ErrorKind::Interrupted];

fn pack(error: &Error) -> Packed {
    (KINDS.iter().position(|&kind| kind == error.kind()).unwrap_or(1), error.to_string())
}

fn unpack((kind, message): Packed) -> Error {
    Error::new(KINDS[kind], message)
}

/// Makes an error of any rank the error of all.
pub fn agree<T>(outcome: Result<T>) -> Result<T> {
    first_of(outcome.as_ref().err().map(pack)).map_or(outcome, |error| Err(unpack(error)))
}

/// Runs a task on the first rank, as if there were no other, and gives all its result.
pub fn on_first<T: Message>(task: impl FnOnce() -> Result<T>) -> Result<T> {
    if ranks() == 1 {
        return task();
    }
    broadcast(is_first().then(|| alone(task).map_err(|error| pack(&error)))).map_err(unpack)
}
