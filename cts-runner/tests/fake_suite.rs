//! The whole command, run against a shell script that stands in for `deqp-vk`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

struct Fake(tempfile::TempDir);

struct Run {
    code: i32,
    text: String,
}

impl Run {
    #[track_caller]
    fn expect(&self, code: i32, words: &[&str]) {
        assert_eq!(self.code, code, "{}", self.text);
        for word in words {
            assert!(self.text.contains(word), "no {word:?} in:\n{}", self.text);
        }
    }
}

impl Fake {
    /// `cases` are names without the package, between spaces.
    fn new(cases: &str) -> Self {
        let fake = Self(tempfile::Builder::new().prefix("it's a suite").tempdir().unwrap());
        fs::create_dir(fake.path("suite")).unwrap();
        // Copied by another process: a file that this one had open for writing while a test forked could not be run.
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fake-deqp.sh");
        assert!(Command::new("cp").arg(script).arg(fake.path("suite/deqp-vk")).status().unwrap().success());
        fake.write("suite/cases", &cases.split(' ').map(|case| format!("dEQP-VK.{case}\n")).collect::<String>());
        fake.set_device("Fake");
        fake
    }

    fn set_device(&self, name: &str) {
        self.write("driver.json", &format!(r#"{{"ICD": {{"library_path": "./fake.so"}}, "device": "{name}"}}"#));
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn run(&self, arguments: &str) -> Run {
        self.run_bare(&format!("--deqp suite/deqp-vk --driver driver.json --output out --jobs 1 {arguments}"))
    }

    fn run_bare(&self, arguments: &str) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cts-runner"));
        command.current_dir(self.0.path()).args(["--cache", "cache"]).args(arguments.split(' '));
        let output = command.output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        Run { code: output.status.code().unwrap(), text }
    }

    /// `case,status` for each row of `results.csv`, between spaces.
    fn results(&self) -> String {
        let text = self.read("out/results.csv").replace("dEQP-VK.", "");
        text.lines().map(|row| row.rsplit_once(',').unwrap().0).collect::<Vec<_>>().join(" ")
    }

    fn times_run(&self, case: &str) -> usize {
        self.read("suite/ran").lines().filter(|line| line.ends_with(case)).count()
    }
}

#[test]
fn a_clean_run_ends_with_reasons_and_a_table() {
    let fake = Fake::new("a.pass a.warn a.unsupported1 b.unsupported2 b.wordy");
    fake.run("all").expect(
        0,
        &[
            "Device: Fake",
            "     3  No wings\n",
            "| a     |      2 |           1 |      0 |",
            "| total |      2 |           3 |      0 |",
        ],
    );
    assert_eq!(fake.results(), "a.pass,Pass a.unsupported1,Skip a.warn,Warn b.unsupported2,Skip b.wordy,Skip");
    assert_eq!(fake.read("out/failures.csv"), "");
    assert_eq!(fake.read("out/junit.xml").matches("<testcase").count(), 5);
}

#[test]
fn cases_after_a_crash_hang_or_abort_still_run() {
    let fake = Fake::new("a.crash b.pass c.hang d.pass e.abort f.pass g.untidy");
    fake.run("all --timeout 3 --no-rerun").expect(1, &["driver: out of cheese", "after the result Pass"]);
    assert_eq!(
        fake.results(),
        "a.crash,Crash b.pass,Pass c.hang,Timeout d.pass,Pass e.abort,Fail f.pass,Pass g.untidy,Crash"
    );
    assert_eq!(fake.read("out/failures/dEQP-VK.a.crash/log.txt"), "log of <dEQP-VK.a.crash>\n");
    assert!(fake.read("out/failures/dEQP-VK.a.crash/output.txt").contains("out of cheese"));
}

#[test]
fn a_failure_leaves_its_log_images_and_command() {
    let long_case = format!("b.fail{}", "_long".repeat(60));
    let fake = Fake::new(&format!("a.pass a.fail1 a.fail2 {long_case}"));
    fake.run("all --no-rerun").expect(1, &["     3  Image differs"]);
    let dir = fake.path("out/failures/dEQP-VK.a.fail2");
    assert_eq!(fs::read_to_string(dir.join("log.txt")).unwrap(), "log of <dEQP-VK.a.fail2>\n");
    let pixels = |name| {
        let mut pixels = [0; 8];
        let file = fs::File::open(dir.join(name)).unwrap();
        png::Decoder::new(file).read_info().unwrap().next_frame(&mut pixels).unwrap();
        pixels
    };
    assert_eq!(pixels("00-Result.png"), [0, 0, 0, 255, 255, 255, 255, 255]);
    assert_eq!(pixels("01-Reference.png"), [0, 0, 0, 255, 0, 0, 0, 255]);
    assert_eq!(pixels("difference.png"), [0, 0, 0, 255, 255, 0, 0, 255]);
    let again = Command::new(dir.join("reproduce.sh")).output().unwrap();
    assert!(String::from_utf8_lossy(&again.stdout).contains("'dEQP-VK.a.fail2'..\n  Fail"), "{again:?}");
    assert_eq!(fs::read_dir(fake.path("out/failures")).unwrap().count(), 3);
}

#[test]
fn all_failures_share_one_rerun() {
    let fake = Fake::new("a.fail1 a.fail2 a.fail3 a.pass");
    fake.run("all").expect(1, &[]);
    // The device check, the batch and the rerun.
    assert_eq!(fake.read("suite/starts").lines().count(), 3);
    assert_eq!((fake.times_run("a.fail2"), fake.times_run("a.pass")), (2, 1));
    fake.run("all --no-rerun").expect(1, &[]);
    assert_eq!(fake.read("suite/starts").lines().count(), 5);
}

#[test]
fn a_flake_fails_the_run_unless_it_is_listed() {
    let fake = Fake::new("a.flake1 a.flake2");
    fake.run("a.flake1").expect(1, &["New flakes:\n  dEQP-VK.a.flake1,Flake"]);
    assert!(fake.read("out/junit.xml").contains("<failure"));
    fake.write("flakes", "flake\\d\r\n");
    fake.run("a.flake2 --flakes flakes").expect(0, &[]);
    assert_eq!(fake.results(), "a.flake2,KnownFlake");
}

#[test]
fn the_baseline_excuses_failures_and_catches_slips() {
    let fake = Fake::new("a.fail a.pass a.unsupported");
    fake.run("all").expect(1, &[]);
    fake.run("all --baseline out/results.csv").expect(0, &[]);
    assert_eq!(fake.results(), "a.fail,ExpectedFail a.pass,Pass a.unsupported,Skip");
    assert_eq!(fake.read("out/previous/failures.csv"), "dEQP-VK.a.fail,Fail\n");

    fake.write("baseline", "\u{feff}dEQP-VK.a.unsupported , Pass\r\ndEQP-VK.a.pass,Fail\r\n");
    fake.run("a.unsupported --baseline baseline").expect(1, &["unsupported now:\n  dEQP-VK.a.unsupported"]);
    assert_eq!(fake.read("out/failures.csv"), "dEQP-VK.a.unsupported,Skip\n");
    fake.run("a.pass --baseline baseline").expect(2, &["UnexpectedImprovement(Pass)"]);

    fake.write("skips", "unsupported\n");
    fake.run("a.unsupported --baseline baseline --skips skips").expect(0, &["not run"]);
    assert_eq!(fake.times_run("a.unsupported"), 3);
}

#[test]
fn an_interrupted_run_resumes() {
    let fake = Fake::new("a.pass a.unsupported b.interrupt c.pass");
    fake.run("all").expect(3, &["interrupted"]);
    fake.write("out/journal.tsv", &(fake.read("out/journal.tsv") + "1\tdEQP-VK.c.pass\tFail\t0\tto"));
    fake.run("all").expect(0, &["Resuming: 2 done, 2 left", "1  No wings"]);
    assert_eq!(fake.results(), "a.pass,Pass a.unsupported,Skip b.interrupt,Pass c.pass,Pass");
    assert_eq!(fake.times_run("a.pass"), 1);
    fake.run("all").expect(0, &["Running 4 cases"]);
}

#[test]
fn results_of_another_driver_build_are_not_resumed() {
    let fake = Fake::new("a.pass b.interrupt");
    fake.run("all").expect(3, &["interrupted"]);
    fake.write("fake.so", "rebuilt");
    fake.run("all").expect(0, &["Starting again"]);
    assert_eq!(fake.times_run("a.pass"), 2);
}

#[test]
fn workers_run_each_case_once() {
    let cases: Vec<_> = (10..40).map(|number| format!("a.pass{number}")).collect();
    let fake = Fake::new(&cases.join(" "));
    fake.run_bare("--deqp suite --driver driver.json --output out --jobs 3 --batch-size 4 all").expect(0, &[]);
    assert!(cases.iter().all(|case| fake.times_run(case) == 1));
    assert_eq!(fake.results().matches(",Pass").count(), 30);
}

#[test]
fn a_case_list_takes_names_and_patterns_and_reports_strangers() {
    let fake = Fake::new("a.pass1 a.pass2 b.pass1 b.pass2");
    fake.write("list", "# case,result\ndEQP-VK.a.pass1,Pass\ndEQP-VK.b.*\ndEQP-VK.c.gone\n");
    fake.write("done", "dEQP-VK.b.pass2,Pass,0.1\n");
    fake.run("--caselist list --except done").expect(1, &["this binary has no such case"]);
    assert_eq!(fake.results(), "a.pass1,Pass b.pass1,Pass c.gone,Missing");
}

#[test]
fn mistakes_are_errors_that_say_so() {
    let fake = Fake::new("a.pass");
    fake.run_bare("--deqp nowhere all").expect(3, &["there is no deqp-vk at nowhere"]);
    fake.run_bare("--deqp suite --driver none.json all").expect(3, &["none.json"]);
    fake.run("all b.*").expect(3, &["\"b.*\" matches none"]);
    fake.run("all --filter zebra").expect(3, &["zebra matches none"]);
    fake.run("all --shard 3/2").expect(3, &["K from 1 to N"]);
    fake.run("--caselist absent").expect(3, &["cannot read absent"]);
    fake.run("all --device-name ^Outcode").expect(3, &["\"Fake\"", "^Outcode"]);

    fs::create_dir_all(fake.path("out")).unwrap();
    fake.write("out/results.csv", "somebody's work");
    fake.run("all").expect(3, &["results.csv is not from cts-runner"]);
    assert_eq!(fake.read("out/results.csv"), "somebody's work");

    fake.set_device("none");
    fake.run("all").expect(3, &["does not start on", "VK_ERROR_INCOMPATIBLE_DRIVER"]);
    assert_eq!(fake.times_run("a.pass"), 0);
}
