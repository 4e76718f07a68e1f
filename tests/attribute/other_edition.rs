use edition2021::Audited;
use intercept::{Recorder, Step, intercept};

use crate::twins::support::finish_send;

#[test]
fn a_named_set_with_options_comes_from_another_crate_and_edition() {
    #[intercept(Audited::by(recorder))]
    fn sync(recorder: &Recorder) {}
    #[intercept(Audited::by(recorder).in_detail())]
    async fn not_sync(recorder: &Recorder) {}

    let recorder = Recorder::default();
    sync(&recorder);
    finish_send(not_sync(&recorder));
    let entered: Vec<_> = recorder.take().into_iter().filter(|step| matches!(step, Step::Enter(_))).collect();
    assert_eq!(entered, ["audit", "audit", "detail"].map(|label| Step::Enter(label.into())));
}
