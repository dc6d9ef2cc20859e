//! Memory for kernels: scratch space that each thread reuses, and prefetching.

use std::cell::RefCell;

use super::lanes::Packet;

/// Cuts the first `length` packets off `memory`.
pub fn take<'a>(memory: &mut &'a mut [Packet], length: usize) -> &'a mut [Packet] {
    let (taken, rest) = std::mem::take(memory).split_at_mut(length);
    *memory = rest;
    taken
}

/// Lends `length` packets with arbitrary contents. Each thread keeps its memory, so only the
/// first steps of a run allocate. Calls may nest.
pub fn with_scratch<T>(length: usize, task: impl FnOnce(&mut [Packet]) -> T) -> T {
    thread_local! {
        static FREE: RefCell<Vec<Vec<Packet>>> = const { RefCell::new(Vec::new()) };
    }
    let mut memory = FREE.with_borrow_mut(Vec::pop).unwrap_or_default();
    if memory.len() < length {
        memory.resize(length, Packet::ZERO);
    }
    let result = task(&mut memory[..length]);
    FREE.with_borrow_mut(|free| free.push(memory));
    result
}

/// Asks the processor to load packets that will be read soon. Kernels go through dozens of short arrays at once,
/// which its own prefetcher does not foresee.
#[inline(always)]
pub fn prefetch(packets: &[Packet]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for packet in packets {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::from_ref(packet).cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = packets;
}
