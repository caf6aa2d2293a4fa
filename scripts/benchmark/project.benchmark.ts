import { expect, test } from "vitest";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { executable, prints, type Tree, under } from "../../tests/support/programs.ts";
import { bareEnv } from "./bare.ts";
import { run, secondsOf, secs, show, sideBySide, timedBench } from "./measure.ts";

const ROUNDS = Number(process.env.BENCHMARK_ROUNDS ?? 3);
const PROGRAM = executable('#include <stdio.h>\nint main(void) { puts("ok"); }\n', [prints("ok\n")]);

const manifest = (dependencies: string) =>
  `[package]\nname = "driver"\nversion = "0.0.0"\nedition = "2024"\n\n[dependencies]\n${dependencies}\n[workspace]\n`;

const WITH_CRATES: Tree = {
  "Cargo.toml": manifest('rand = "0.9"\nregex = "1"\nthiserror = "2"\n'),
  "src/main.rs": `mod dice;

fn main() -> Result<(), dice::Error> {
    if dice::roll("3d6")? >= 3 {
        println!("ok");
    }
    Ok(())
}
`,
  "src/dice.rs": `use rand::Rng;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("not dice: {0}")]
    Syntax(String),
    #[error(transparent)]
    Number(#[from] std::num::ParseIntError),
    #[error(transparent)]
    Pattern(#[from] regex::Error),
}

pub fn roll(dice: &str) -> Result<u32, Error> {
    let found = regex::Regex::new(r"^(\\d+)d(\\d+)$")?.captures(dice);
    let found = found.ok_or_else(|| Error::Syntax(dice.into()))?;
    let (count, sides): (u32, u32) = (found[1].parse()?, found[2].parse()?);
    Ok((0..count).map(|_| rand::rng().random_range(1..=sides)).sum())
}
`,
};

/** 20 lines. Its constants are its own, so that the compiler cannot merge it with another. */
const step = (number: number) => `pub fn step_${number}(text: &str, seen: &mut Vec<u64>) -> u64 {
    let mut total = ${number}_u64;
    for (at, word) in text.split_whitespace().enumerate() {
        match word.parse::<u64>() {
            Ok(value) if value % ${number + 2} == 0 => seen.push(value),
            Ok(value) => total = total.wrapping_mul(${2 * number + 3}).wrapping_add(value),
            Err(_) => total ^= (word.len() + at) as u64,
        }
    }
    while let Some(value) = seen.pop() {
        if value > total {
            total = total.rotate_left(${(number % 63) + 1}) ^ value;
        } else {
            total = total.wrapping_sub(value);
        }
    }
    seen.push(format!("{total:x}-${number}").len() as u64);
    total
}

`;

/** 40 modules of 25 functions, each of which is called. */
function twentyThousandLines(): Tree {
  const modules = Array.from({ length: 40 }, (_, index) => Array.from({ length: 25 }, (_, at) => 25 * index + at));
  const steps = modules.flatMap((own, index) => own.map((number) => `    part_${index}::step_${number},\n`));
  return {
    "Cargo.toml": manifest(""),
    ...Object.fromEntries(modules.map((own, index) => [`src/part_${index}.rs`, own.map(step).join("")])),
    "src/main.rs": `${modules.map((_, index) => `mod part_${index};\n`).join("")}
const STEPS: &[fn(&str, &mut Vec<u64>) -> u64] = &[
${steps.join("")}];

fn main() {
    let (text, mut seen) = (std::env::args().collect::<String>(), Vec::new());
    std::hint::black_box(STEPS.iter().fold(0, |all, step| all ^ step(&text, &mut seen)));
    println!("ok");
}
`,
  };
}

test.each([
  ["a project with regex, rand and thiserror", WITH_CRATES, ["--crates", "rand@0.9,regex@1,thiserror@2"]],
  ["a project of 20,000 lines", twentyThousandLines(), []],
])("%s", async (measure, files, flags) => {
  const ours = async () => {
    const marked = {
      ...files,
      "src/main.rs": `${files["src/main.rs"]}\n#[used]\nstatic DISTINCT: u64 = ${Date.now()};\n`,
    };
    const cwd = writeTree(scratch(), { ...under("corpus/p", PROGRAM), ...under("replies/p", marked) });
    const args = ["corpus", "--project", ...flags, "--models", "replay/replies", "--format", "json"];
    const { stdout, secs } = await timedBench(args, { cwd });
    expect(JSON.parse(stdout).results).toMatchObject([{ status: "success", safety: { unsafety: 0 } }]);
    return secs;
  };
  const bare = async () => {
    const options = { cwd: writeTree(scratch(), files), env: bareEnv };
    await run("cargo", ["fetch"], options);
    const script = `cargo build --release --offline && target/release/driver && cargo clippy --offline -- -W clippy::all`;
    return secondsOf(() => run("sh", ["-ec", script], options));
  };
  // What a machine does only once: checking the program, and fetching and compiling the crates.
  await ours();
  const [without, within] = await sideBySide(ROUNDS, bare, ours);
  show(`${measure}, over bare cargo from clean`, within / without, `${secs(within)} and ${secs(without)}`);
});
