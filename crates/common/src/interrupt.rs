//! Lets a long loop notice a cancel without knowing which thread it runs on.

use crate::error::Result;
use std::cell::OnceCell;

type Check = Box<dyn Fn() -> Result<()>>;

thread_local! {
    static CHECK: OnceCell<Check> = const { OnceCell::new() };
}

/// Says how the current thread learns that it must stop. The first call on a thread decides.
pub fn install(check: impl Fn() -> Result<()> + 'static) {
    CHECK.with(|cell| {
        cell.get_or_init(|| Box::new(check));
    });
}

/// Fails if the work has been canceled. It is cheap enough to call for each row.
pub fn check() -> Result<()> {
    CHECK.with(|cell| cell.get().map_or(Ok(()), |check| check()))
}
