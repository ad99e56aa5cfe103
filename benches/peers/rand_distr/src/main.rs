//! The rand_distr peer. The protocol is described in `benches/peers/external.py`.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io};

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Beta, Distribution, Gamma, StandardNormal};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn collect(from: impl Distribution<f64>, count: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<f64> {
    (0..count).map(|_| from.sample(rng)).collect()
}

fn draw(workload: &str, count: usize, rng: &mut Xoshiro256PlusPlus) -> Result<Vec<f64>> {
    Ok(match workload {
        "gamma" => collect(Gamma::new(2.0, 2.0)?, count, rng),
        "gamma-half" => collect(Gamma::new(0.5, 1.0)?, count, rng),
        "normal" => collect(StandardNormal, count, rng),
        "beta" => collect(Beta::new(2.5, 6.0)?, count, rng),
        _ => return Err(format!("unknown workload: {workload}").into()),
    })
}

fn locked_version() -> Option<&'static str> {
    let (_, rest) =
        include_str!("../Cargo.lock").split_once("name = \"rand_distr\"\nversion = \"")?;
    rest.split('"').next()
}

fn main() -> Result<()> {
    let exchange_path = env::args().nth(1).ok_or("no exchange file given")?;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    println!("{}, xoshiro256++", locked_version().unwrap_or("unknown"));

    for line in io::stdin().lines() {
        let line = line?;
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["whole", workload, count, repeats] => {
                let (count, repeats): (usize, usize) = (count.parse()?, repeats.parse()?);
                let start = Instant::now();
                for _ in 0..repeats {
                    black_box(draw(workload, count, &mut rng)?);
                }
                println!("{}", start.elapsed().as_secs_f64());
            }
            ["draws", workload, count, _] => {
                let draws = draw(workload, count.parse()?, &mut rng)?;
                let bytes: Vec<u8> = draws.iter().flat_map(|x| x.to_ne_bytes()).collect();
                fs::write(&exchange_path, bytes)?;
                println!("0");
            }
            _ => return Err(format!("unknown request: {line}").into()),
        }
    }
    Ok(())
}
