//! A method with two arguments, called through `dyn`.

use std::hint::black_box;

use dynamic_proxy::{DynamicProxy, InvocationInfo, dynamic_proxy};
use intercept::proxy;
use intercept::proxy::{Holder, Lazy};

use crate::Row;
use crate::Target::{Over, Ratio, Reference};
use crate::measure::{Work, on_two_threads, repeat};

#[proxy]
trait Calculator {
    fn add(&self, a: u64, b: u64) -> u64;
}

struct Real(u64);

impl Calculator for Real {
    fn add(&self, a: u64, b: u64) -> u64 {
        self.0.wrapping_add(a).wrapping_add(b)
    }
}

struct Dynamic(Real);

#[dynamic_proxy(Dynamic)]
trait DynamicCalculator {
    fn add(&self, a: u64, b: u64) -> u64;
}

/// Does what the hooks in `hooked` do. Like them it is not inlined, or the optimiser would remove the proxy altogether.
impl DynamicProxy for &Dynamic {
    #[inline(never)]
    fn call(&self, call: &mut InvocationInfo) {
        let (a, b) = (*call.get_arg_value::<u64>(0), *call.get_arg_value::<u64>(1));
        call.set_return_value(self.0.add(black_box(a), b).wrapping_add(1));
    }
}

fn through_dyn(calculator: impl Calculator + 'static) -> Work {
    repeat(Box::new(calculator) as Box<dyn Calculator>, |calculator, n| calculator.add(n, 2))
}

fn hooked() -> Holder<Real> {
    let holder = Holder::new(Real(1));
    holder.on_add().prefix(|_, _, args| args.a = black_box(args.a));
    holder.on_add().suffix(|_, _, _, result| *result = result.wrapping_add(1));
    holder
}

fn hooked_on_two_threads() -> Work {
    on_two_threads(Box::new(hooked()) as Box<dyn Calculator + Sync>, |calculator, n| calculator.add(n, 2))
}

fn dynamic_on_two_threads() -> Work {
    on_two_threads(Box::new(Dynamic(Real(1))) as Box<dyn DynamicCalculator + Sync>, |calculator, n| {
        calculator.add(n, 2)
    })
}

fn dynamic() -> Work {
    repeat(Box::new(Dynamic(Real(1))) as Box<dyn DynamicCalculator>, |calculator, n| calculator.add(n, 2))
}

pub fn rows() -> Vec<Row> {
    let plain = || through_dyn(Real(1));
    vec![
        Row::new("Value holder, no hook", "a `dyn` call", Ratio(2.0), || through_dyn(Holder::new(Real(1))), plain),
        Row::new(
            "Value holder, a prefix and a suffix",
            "dynamic-proxy",
            Ratio(1.0 / 3.0),
            || through_dyn(hooked()),
            dynamic,
        ),
        Row::new(
            "Value holder with those hooks, two threads",
            "dynamic-proxy",
            Reference,
            hooked_on_two_threads,
            dynamic_on_two_threads,
        ),
        Row::new("Lazy proxy, initialised", "a `dyn` call", Over(8.0), || through_dyn(Lazy::new(|| Real(1))), plain),
    ]
}
