//! Runs a seeded test: which seeds, on which clock and on how many threads.

use std::{
    env,
    ops::Range,
    panic::{UnwindSafe, catch_unwind},
    thread,
};

/// The range that `SEEDS` names, or else the `quick` one.
pub fn chosen(quick: Range<u64>) -> Range<u64> {
    env::var("SEEDS").map_or(quick, |text| {
        let (first, end) = text
            .split_once("..")
            .expect("SEEDS is a range, such as 0..10000");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

/// Each seed with its result, in order. The seeds are shared among the cores.
pub fn run_all<T: Send>(seeds: Range<u64>, run: impl Fn(u64) -> T + Sync) -> Vec<(u64, T)> {
    let threads = thread::available_parallelism().unwrap().get();
    let share = |at| {
        let own = seeds.clone().skip(at).step_by(threads);
        own.map(|seed| (seed, run(seed))).collect::<Vec<_>>()
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let shares: Vec<_> = (0..threads)
            .map(|at| scope.spawn(move || share(at)))
            .collect();
        shares
            .into_iter()
            .flat_map(|share| share.join().unwrap())
            .collect()
    });
    results.sort_by_key(|(seed, _)| *seed);
    results
}

/// Plays one seed on virtual time. A panic becomes its message, so that the other seeds still run.
pub fn on_virtual_time<T>(play: impl AsyncFnOnce() -> T + UnwindSafe) -> Result<T, String> {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .start_paused(true)
            .build()
            .unwrap()
    };
    catch_unwind(move || runtime().block_on(play())).map_err(|panic| {
        let message = panic.downcast_ref::<String>();
        message.map_or("it panicked", String::as_str).into()
    })
}
