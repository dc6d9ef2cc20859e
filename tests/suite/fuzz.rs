//! Feeds the parsers mutations of good files. Each test takes a few hundred, or as many as fit
//! `MENISCUS_FUZZ_SECONDS`. One that is accepted becomes a start for further mutations.

use std::time::{Duration, Instant};

use meniscus::{Case, Simulation};

use crate::support::mesh_file::Random;
use crate::support::*;

const WORDS: &str = "0 1 -1 7 . , ; e E D + - * / ^ ( ) [ ] { } \" ' # % $ : < = 99999999999 18446744073709551615 1e308 1e-320 nan inf null µ − x t phi if( min( sqrt(";
/// Far longer than any input takes.
const HANG: Duration = Duration::from_secs(20);

fn mutate(bytes: &mut Vec<u8>, random: &mut Random) {
    let at = random.below(bytes.len() + 1);
    let end = bytes.len().min(at + random.pick(&[0, 1, 1, 2, 8, 60]));
    let from = random.below(bytes.len() + 1);
    let insert = match random.below(8) {
        0 => Vec::new(),
        1 => vec![random.below(256) as u8; end - at],
        2 => bytes[from..bytes.len().min(from + random.below(80))].to_vec(),
        3 => bytes[at..end].repeat(random.pick(&[2, 5, 300])),
        4 => vec![random.pick(b" \n\t\r")],
        _ => random.pick(&WORDS.split(' ').collect::<Vec<_>>()).into(),
    };
    bytes.splice(at..end, insert);
}

/// `read` must end, and if it refuses an input, with a remedy.
fn fuzz(what: &str, mut corpus: Vec<Vec<u8>>, quick: usize, read: impl Fn(&[u8]) -> meniscus::Result<()>) {
    let seconds = std::env::var("MENISCUS_FUZZ_SECONDS").ok().map(|seconds| seconds.parse().unwrap());
    let (start, seeds, mut random, mut counts) = (Instant::now(), corpus.len(), Random(seconds.unwrap_or(1)), [0; 2]);
    corpus.iter().for_each(|seed| read(seed).unwrap());
    while seconds.map_or(counts[0] < quick, |seconds| start.elapsed().as_secs() < seconds) {
        let parent = if random.below(2) == 0 { random.below(seeds) } else { random.below(corpus.len()) };
        let mut input = corpus[parent].clone();
        (0..=random.below(3)).for_each(|_| mutate(&mut input, &mut random));
        let began = Instant::now();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&input)));
        let is_quick = seconds.is_none() || began.elapsed() < HANG;
        match outcome {
            Ok(Ok(())) if is_quick => {
                counts[1] += 1;
                corpus.truncate(if corpus.len() > 2000 { seeds } else { corpus.len() });
                corpus.extend((input.len() < 50_000).then_some(input));
            }
            Ok(Err(error)) if is_quick && error.to_string().contains("\nhelp: ") => {}
            outcome => panic!("{what}: {outcome:?} for {}", input.escape_ascii()),
        }
        counts[0] += 1;
    }
    println!("{what}: {} inputs, of which {} were accepted", counts[0], counts[1]);
}

const SMALL: &str = "mesh = { max = [1, 1], elements = [1, 1] }\ndiscretisation.degree = 1\nflow.velocity = [0, 0]\ninitial.phi = 1\ntime.end = 1\n";

#[test]
fn formulas() {
    let seeds = [
        "if(x < 0.5, sin(pi*t)^2, -2^-y) + hypot(x, y, 1e-3)/max(a, 1, dx)",
        "atan2(y, x + a)*mod(3.5e+0, .2) - sqrt(abs(tanh(x)))**a",
    ];
    let folder = Folder::new();
    folder.write("rows.csv", "0 1");
    let data =
        format!("data=[{{ file = '{}', columns = {{ t = 1, volume1 = 2 }} }}]", folder.path("rows.csv").display());
    fuzz("formulas", seeds.map(Vec::from).into(), 500, |bytes| {
        // As a velocity with a parameter in it, a formula is differentiated in both ways.
        let velocity = format!("flow.velocity=['''{} ''', 0]", String::from_utf8_lossy(bytes));
        Simulation::new(&Case::from_toml(
            SMALL,
            &["constants.a=2", &velocity, &data, "calibrate.parameters=[constants.a]"],
        )?)
        .map(drop)
    });
}

#[test]
fn tables() {
    let seeds = [
        "# title\nt,v,note\ns,m,\n0.1,0.5,\"a, b\"\n0.2,,x\n0.3,1e-3\n",
        "t;v\r\n0,1;0,5\r\n0,2;#N/A\r\n",
        "% t [s]  v\n 1.0D-1  0.5 # x\n 0.2\t0.7\n",
    ];
    let folder = Folder::new();
    let file = folder.path("rows.csv").display().to_string();
    let data = [
        format!("data=[{{ file = '{file}', columns = {{ volume1 = 'v' }} }}]"),
        format!("data=[{{ file = '{file}', kind = 'contour', at = 0, sigma = 1 }}]"),
    ];
    fuzz("tables", seeds.map(Vec::from).into(), 500, |bytes| {
        folder.write("rows.csv", bytes);
        let [by_name, by_position] = data.each_ref().map(|data| Case::from_toml(SMALL, &[data]));
        by_name.or(by_position).map(drop)
    });
}

#[test]
fn meshes() {
    let names = ["arch-22-text", "arch-22-binary", "arch-41-text", "arch-41-binary", "vault-20"];
    let (folder, seeds) = (
        Folder::new(),
        names.map(|name| std::fs::read(format!("{}/tests/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()),
    );
    let case = format!(
        "mesh.file = '{}'\ndiscretisation.degree = 1\ninitial.phi = 1\ntime.end = 1\n",
        folder.path("mesh.msh").display()
    );
    fuzz("meshes", seeds.into(), 500, |bytes| {
        folder.write("mesh.msh", bytes);
        let fluids =
            ["fluid1={ density = 1, p_inf = 1 }", "fluid2={ density = 1, p_inf = 1 }", "boundary.default.type=slip"];
        Simulation::new(&Case::from_toml(&case, &fluids)?).map(drop)
    });
}

#[test]
fn checkpoints() {
    let folder = Folder::new();
    folder.copy_stored("checkpoint-1");
    let case = Case::from_file(folder.path("checkpoint-1/case.toml"), &["time.end=0.021"]).unwrap();
    let (stored, series) = (folder.bytes("checkpoint-1/checkpoint"), folder.bytes("checkpoint-1/series.csv"));
    let (header, body) =
        stored[20..stored.len() - 4].split_at(u64::from_le_bytes(stored[12..20].try_into().unwrap()) as usize);
    // The length and the checksum are made right, or nothing behind them would be reached.
    fuzz("checkpoints", vec![header.to_vec(), body.to_vec()], 60, |part| {
        let (header, body) = if part.len() * 2 < header.len() + body.len() { (part, body) } else { (header, part) };
        let content = [&stored[..12], &(header.len() as u64).to_le_bytes(), header, body].concat();
        let run = Folder::new();
        run.write("checkpoint", [&content[..], &crc32fast::hash(&content).to_le_bytes()].concat());
        run.write("series.csv", &series);
        meniscus::resume(&case, run.path("")).map(drop)
    });
}
