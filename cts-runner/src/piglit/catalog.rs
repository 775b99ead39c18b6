//! An installed piglit, and the tests that its profiles list.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::read_to_string;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use anyhow::{Context, Result};
use flate2::read::GzDecoder;
use regex::Regex;
use roxmltree::{Document, Node};

use crate::hash;

const PROFILES: [&str; 2] = ["quick_gl", "quick_shader"];
const SYSTEM_FOLDERS: [&str; 5] = [
    "/usr/lib/x86_64-linux-gnu/piglit",
    "/usr/lib/aarch64-linux-gnu/piglit",
    "/usr/lib64/piglit",
    "/usr/lib/piglit",
    "/usr/local/lib/piglit",
];
/// GLX for OpenGL and EGL for GL ES, as in piglit's own runner.
pub const PLATFORM: &str = "mixed_glx_egl";
const SAMPLE_CASES: usize = 2000;
const SMOKE_CASES: usize = 40;
/// The programs that test clipping, viewports, depth ranges, facing and rasterisation. A name covers its variants.
const GEOMETRY_PROGRAMS: &[&str] = &[
    "arb-provoking-vertex-",
    "arb_clip_control-",
    "arb_pipeline_statistics_query-clip",
    "arb_viewport_array-render-",
    "clip-flag-behavior",
    "clipflat",
    "depth-clamp-range",
    "depthrange-clear",
    "ext_polygon_offset_clamp-draw",
    "fbo-viewport",
    "gl-1.0-long-line-loop",
    "gl-1.0-user-clip-all-planes",
    "gl-2.0-large-point-fs",
    "line-flat-clip-color",
    "lineloop",
    "linestipple",
    "max-clip-distances",
    "point-line-no-cull",
    "polygon-mode",
    "polygon-offset",
    "provoking-vertex",
    "triangle-guardband-viewport",
    "triangle-rasterization",
    "user-clip",
    "viewport-clamp",
];

#[derive(Debug, PartialEq)]
pub struct Test {
    /// A file in piglit's `bin`.
    pub program: String,
    /// Paths in them start from piglit's folder.
    pub arguments: Vec<String>,
    pub variables: Vec<(String, String)>,
    /// Draws into its window, which no other may cover, rather than into a framebuffer object.
    pub needs_window: bool,
}

pub struct Catalog {
    pub root: PathBuf,
    pub tests: BTreeMap<String, Test>,
}

impl Catalog {
    pub fn read(root: Option<&Path>) -> Result<Self> {
        let installed = || SYSTEM_FOLDERS.iter().map(Path::new).find(|folder| folder.is_dir());
        let root = root.or_else(installed).context("piglit is not installed: install it, or give --piglit=DIR")?;
        let mut catalog = Self { root: std::path::absolute(root)?, tests: BTreeMap::new() };
        for profile in PROFILES {
            let path = catalog.profile_path(profile);
            let text = File::open(&path).and_then(|file| read_to_string(GzDecoder::new(file)));
            let added = text.map_err(anyhow::Error::from).and_then(|text| catalog.add_profile(profile, &text));
            added.with_context(|| format!("cannot read piglit's list of tests {}", path.display()))?;
        }
        Ok(catalog)
    }

    fn profile_path(&self, profile: &str) -> PathBuf {
        self.root.join(format!("tests/{profile}.xml.gz"))
    }

    pub fn version(&self) -> String {
        PROFILES.map(|profile| hash::file_version(&self.profile_path(profile))).join(" ")
    }

    fn add_profile(&mut self, profile: &str, xml: &str) -> Result<()> {
        for node in Document::parse(xml)?.descendants().filter(|node| node.has_tag_name("Test")) {
            let title = node.attribute("name").context("a test has no name")?;
            let has_platform = |key| option(node, key).map(|list| strings(list).iter().any(|name| name == PLATFORM));
            if has_platform("require_platforms") == Some(false) || has_platform("exclude_platforms") == Some(true) {
                continue;
            }
            let test = read_test(node).with_context(|| format!("{title} has no command"))?;
            let mut name = case_name(profile, title);
            // Titles may differ only in characters that a case's name cannot have.
            while self.tests.contains_key(&name) {
                name.push('_');
            }
            self.tests.insert(name, test);
        }
        Ok(())
    }

    pub fn names(&self) -> Vec<String> {
        self.tests.keys().cloned().collect()
    }

    /// `None` unless `name` is that of a subset. The samples hold no geometry case, so that they add to those.
    pub fn subset(&self, name: &str, seed: u64) -> Option<Vec<String>> {
        let is_geometry = |test: &Test| GEOMETRY_PROGRAMS.iter().any(|start| test.program.starts_with(start));
        let (wants_geometry, count) = match name {
            "geometry" => (true, usize::MAX),
            "sample" => (false, SAMPLE_CASES),
            "smoke" => (false, SMOKE_CASES),
            _ => return None,
        };
        let candidates = self.tests.iter().filter(|(_, test)| is_geometry(test) == wants_geometry);
        let mut cases: Vec<_> = candidates.map(|(case, _)| case.clone()).collect();
        cases.sort_by_cached_key(|case| hash::seeded(seed, case));
        cases.truncate(count);
        Some(cases)
    }
}

/// `piglit.quick_gl.spec._opengl_1_1.clipflat` for `spec@!opengl 1.1@clipflat`: a name that suits lists and folders.
fn case_name(profile: &str, title: &str) -> String {
    let legal = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let parts = title.split('@').filter(|part| !part.is_empty()).map(|part| part.chars().map(legal).collect());
    format!("piglit.{profile}.{}", parts.collect::<Vec<String>>().join("."))
}

fn option<'a>(test: Node<'a, '_>, key: &str) -> Option<&'a str> {
    test.children().find(|child| child.attribute("name") == Some(key))?.attribute("value")
}

/// The items of a list of strings in Python's notation.
fn strings(list: &str) -> Vec<String> {
    static STRING: LazyLock<Regex> = LazyLock::new(|| Regex::new(r#"'[^']*'|"[^"]*""#).unwrap());
    STRING.find_iter(list).map(|quoted| list[quoted.start() + 1..quoted.end() - 1].to_owned()).collect()
}

fn read_test(node: Node) -> Option<Test> {
    let mut words = strings(option(node, "command")?).into_iter();
    let (program, mut arguments) = (words.next()?, words.collect::<Vec<_>>());
    if node.attribute("type") == Some("gl_builtin") {
        arguments.first_mut()?.insert_str(0, "tests/");
    }
    let variables = node.descendants().filter(|child| child.has_tag_name("env"));
    let variables = variables.filter_map(|env| Some((env.attribute("name")?.into(), env.attribute("value")?.into())));
    let needs_window = option(node, "run_concurrent") == Some("False");
    Some(Test { program, arguments, variables: variables.collect(), needs_window })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_gives_each_test_of_this_platform_its_own_name() {
        let xml = r#"<PiglitTestList>
            <Test type="gl" name="spec@!gl 1.1@a&amp;b"><option name="command" value="['clipflat', 'x y']" />
                <option name="run_concurrent" value="False" /><environment><env name="K" value="0" /></environment></Test>
            <Test type="gl_builtin" name="spec@!gl 1.1@a=b"><option name="command" value="['limits', 'l.txt']" /></Test>
            <Test name="w"><option name="command" value="['w']" /><option name="require_platforms" value="['wgl']" /></Test>
        </PiglitTestList>"#;
        let mut catalog = Catalog { root: PathBuf::new(), tests: BTreeMap::new() };
        catalog.add_profile("quick", xml).unwrap();
        let [first, second] = ["piglit.quick.spec._gl_1_1.a_b", "piglit.quick.spec._gl_1_1.a_b_"];
        assert_eq!(catalog.names(), [first, second]);
        let variables = vec![("K".into(), "0".into())];
        let expected =
            Test { program: "clipflat".into(), arguments: vec!["x y".into()], variables, needs_window: true };
        assert_eq!(catalog.tests[first], expected);
        assert_eq!(catalog.tests[second].arguments, ["tests/l.txt"]);
        assert_eq!(catalog.subset("geometry", 0).unwrap(), [first]);
        assert_eq!(catalog.subset("sample", 0).unwrap(), [second]);
    }
}
