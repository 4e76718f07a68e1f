//! Which results count as failures.

use std::fmt::Debug;

use intercept::{Recorder, Step, intercept};

use crate::twins::support::finish;

fn failed(recorder: &Recorder) -> bool {
    matches!(recorder.take()[..], [Step::Enter(_), Step::Failure(_)])
}

#[test]
fn an_err_behind_impl_trait_is_a_failure() {
    #[intercept(recorder.layer(""))]
    fn sync(recorder: &Recorder) -> impl Debug {
        Err::<u8, _>("no")
    }
    #[intercept(recorder.layer(""))]
    async fn not_sync(recorder: &Recorder) -> impl Debug {
        Err::<u8, _>("no")
    }
    let recorder = Recorder::default();
    sync(&recorder);
    assert!(failed(&recorder));
    finish(not_sync(&recorder));
    assert!(failed(&recorder));
}

#[test]
fn an_err_is_a_failure_whatever_the_success_borrows() {
    trait Shape {}
    #[intercept(recorder.layer(""))]
    fn find(recorder: &Recorder) -> std::io::Result<&dyn Shape> {
        Err(std::io::ErrorKind::NotFound.into())
    }
    let recorder = Recorder::default();
    assert!(find(&recorder).is_err() && failed(&recorder));
}
