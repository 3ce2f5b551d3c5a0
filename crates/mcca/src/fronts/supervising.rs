//! Work on a pool of threads, while the interpreter's own thread listens for an interrupt.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mcca_core::Control;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// How often the interpreter is asked whether an interrupt came.
const LISTENING: Duration = Duration::from_millis(50);

/// The text and the place of the latest panic on any thread.
static PANIC: Mutex<String> = Mutex::new(String::new());

/// Has a panic noted for [`supervise`], and not printed.
pub fn note_panics() {
    std::panic::set_hook(Box::new(|panic| {
        *PANIC.lock().unwrap_or_else(PoisonError::into_inner) =
            panic.to_string().replace('\n', " ");
    }));
}

/// Runs `work` on the `pool`. Meanwhile this thread calls `attend` with each request that the work sends, and
/// now and then with none. Its first error cancels the work, and is returned. A panic gives a message with its text and place.
pub fn supervise<T: Send, Request: Send, E>(
    pool: &ThreadPool,
    work: impl FnOnce(Control, Sender<Request>) -> T + Send,
    mut attend: impl FnMut(Option<Request>) -> Result<(), E>,
) -> Result<Result<T, String>, E> {
    note_panics();
    mcca_core::internal::measure_container();
    let stop = Arc::new(AtomicBool::new(false));
    let stopped = stop.clone();
    let control = Control::default().watch(move |_| {
        if stopped.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let mut outcome = None;
    let mut attended = Ok(());
    pool.in_place_scope(|scope| {
        // The channel closes when the work has ended, and both its sender and this one are gone.
        let (sender, requests) = channel();
        let outcome = &mut outcome;
        scope.spawn(move |_| {
            *outcome = catch_unwind(AssertUnwindSafe(|| work(control, sender.clone()))).ok();
        });
        loop {
            match requests.recv_timeout(LISTENING) {
                Err(RecvTimeoutError::Disconnected) => break,
                request if attended.is_ok() => attended = attend(request.ok()),
                _ => {}
            }
            stop.store(attended.is_err(), Relaxed);
        }
    });
    let message = || {
        let panic = PANIC.lock().unwrap_or_else(PoisonError::into_inner);
        format!("the library met a fault of its own, so please report this: it {panic}")
    };
    attended.map(|()| outcome.ok_or_else(message))
}

/// A pool that no other call is using, with this number of `threads`, where 0 means one for each core. rayon's
/// global pool is never touched, because a child of `fork` would inherit it without its threads.
pub fn pool(threads: usize) -> Result<Arc<ThreadPool>, ThreadPoolBuildError> {
    struct Kept {
        process: u32,
        threads: usize,
        pool: Arc<ThreadPool>,
    }
    // It is locked only by the thread that runs the interpreter, so no `fork` can find it locked.
    static KEPT: Mutex<Option<Kept>> = Mutex::new(None);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    // Dropping the parent's pool would wait on locks that its threads may have held.
    std::mem::forget(kept.take_if(|kept| kept.process != process));
    if let Some(kept) =
        kept.as_ref().filter(|kept| kept.threads == threads && Arc::strong_count(&kept.pool) == 1)
    {
        return Ok(kept.pool.clone());
    }
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(threads).build()?);
    *kept = Some(Kept { process, threads, pool: pool.clone() });
    Ok(pool)
}

#[test]
fn a_panic_is_reported_with_its_text_and_place() {
    let work = |_, _: Sender<()>| rayon::join(|| (), || panic!("too few beans"));
    let outcome = supervise(&pool(2).unwrap(), work, |_| Ok::<_, ()>(()));
    drop(std::panic::take_hook());
    let message = outcome.unwrap().unwrap_err();
    assert!(message.contains("supervising.rs:") && message.ends_with("too few beans"), "{message}");
}
