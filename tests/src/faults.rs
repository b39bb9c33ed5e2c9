//! How a call to a backend can go wrong.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use fastrand::Rng;
use orbit_hooks_backend::Failure;
use tokio::time::sleep;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    /// Nothing happens, and the caller is told so.
    Fail,
    /// It happens after this long, even if the caller has stopped waiting.
    Stall(Duration),
    /// It happens, and the caller is told that it failed.
    LoseAnswer,
    Panic,
}

type Plan = Box<dyn FnMut(&str) -> Fault + Send>;

/// Stands between the handlers and every backend of one test.
#[derive(Default)]
pub struct Faults {
    plan: Mutex<Option<Plan>>,
    latency: Mutex<Duration>,
    calls: Mutex<Vec<&'static str>>,
}

impl Faults {
    /// `plan` is asked before each operation: get, get_many, query, scan, commit, send, delay, publish or fetch.
    pub fn plan(&self, plan: impl FnMut(&str) -> Fault + Send + 'static) {
        *self.plan.lock().unwrap() = Some(Box::new(plan));
    }

    pub fn always(&self, operations: &'static [&str], fault: Fault) {
        self.plan(move |operation| {
            if operations.contains(&operation) {
                fault
            } else {
                Fault::None
            }
        });
    }

    pub fn once(&self, operation: &'static str, fault: Fault) {
        let mut fault = Some(fault);
        self.plan(move |called| {
            fault
                .take_if(|_| called == operation)
                .unwrap_or(Fault::None)
        });
    }

    pub fn heal(&self) {
        *self.plan.lock().unwrap() = None;
    }

    pub fn set_latency(&self, latency: Duration) {
        *self.latency.lock().unwrap() = latency;
    }

    /// The operations since the last look.
    pub fn take_calls(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }

    /// The error says whether the work may have been done.
    pub(crate) async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        operation: &'static str,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, (Failure, bool)> {
        self.calls.lock().unwrap().push(operation);
        let fault = self
            .plan
            .lock()
            .unwrap()
            .as_mut()
            .map_or(Fault::None, |plan| plan(operation));
        let latency = *self.latency.lock().unwrap();
        let wait = if let Fault::Stall(stall) = fault {
            stall
        } else {
            latency
        };
        let failure = Failure::new(operation, "injected");
        match fault {
            Fault::Fail => return Err((failure, false)),
            Fault::Panic => panic!("injected"),
            _ => {}
        }
        // A task of its own, because a request that has left cannot be called back.
        let task = tokio::spawn(async move {
            if !wait.is_zero() {
                sleep(wait).await;
            }
            work()
        });
        let done = task.await.unwrap();
        if fault == Fault::LoseAnswer {
            Err((failure, true))
        } else {
            Ok(done)
        }
    }
}

/// A plan with a rate of faults of its own, from none to two calls in five. In one plan in five, every
/// answer is slow as well. After a lost answer, the next call is often throttled.
pub fn at_random(mut rng: Rng) -> impl FnMut(&str) -> Fault + Send + 'static {
    let percent = rng.choice([0, 3, 10, 20, 40]).unwrap();
    let usual = if rng.u32(..5) == 0 { 150..1500 } else { 1..20 };
    let stall = |rng: &mut Rng, millis| Fault::Stall(Duration::from_millis(rng.u64(millis)));
    let mut last = Fault::None;
    move |_| {
        last = match (rng.u32(..100) < percent, rng.u32(..4)) {
            (_, 0..=1) if last == Fault::LoseAnswer => Fault::Fail,
            (false, _) => stall(&mut rng, usual.clone()),
            (true, 0) => Fault::Fail,
            (true, 1) => Fault::LoseAnswer,
            (true, 2) => stall(&mut rng, 100..2000),
            (true, _) => stall(&mut rng, 2000..70_000),
        };
        last
    }
}
