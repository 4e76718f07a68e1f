use intercept::intercept;

use crate::twins::support::{Around, Hook, pause};

const STATE: usize = 4096;

macro_rules! size_with {
    ($($attribute:meta)?) => {{
        $(#[$attribute])?
        async fn work(seed: u8) -> u8 {
            let state = [seed; STATE];
            pause().await;
            state[1]
        }
        size_of_val(&work(0))
    }};
}

#[test]
fn the_bodys_state_is_stored_once_however_many_layers() {
    let plain = size_with!();
    assert!(plain > STATE);
    assert!(size_with!(intercept(Hook)) <= plain + 16);
    assert!(size_with!(intercept(Hook, Hook, Hook, Hook, Hook)) <= plain + 5 * 16);
    assert!(size_with!(intercept(Around, Around, Around, Around, Around)) <= plain + 5 * 48);
}

#[test]
fn a_boxed_future_holds_none_of_the_bodys_state() {
    assert!(size_with!(intercept(Hook, boxed)) < 128);
    assert!(size_with!(intercept(Hook, boxed = local)) < 128);
}

#[test]
fn hooks_do_not_copy_a_large_argument() {
    async fn plain(block: [u8; STATE]) -> u8 {
        pause().await;
        block[0]
    }
    #[intercept(Hook, Hook, Hook)]
    async fn hooked(block: [u8; STATE]) -> u8 {
        pause().await;
        block[0]
    }
    assert!(size_of_val(&hooked([0; STATE])) <= size_of_val(&plain([0; STATE])) + 3 * 16);
}
