//! Private display servers, and screenshots of them.

use std::ffi::CString;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, CreateWindowAux, ImageFormat, Window, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

use crate::picture::Picture;
use crate::process::{Running, eventually, stdout_of};

pub struct Xvfb {
    pub display: String,
    pub connection: XCBConnection,
    process: Option<Running>,
}

impl Xvfb {
    pub fn start() -> Self {
        Self::start_with(24, &[])
    }

    pub fn start_with(depth: u8, options: &[&str]) -> Self {
        let mut command = Command::new("Xvfb");
        command
            .args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", &format!("800x800x{depth}")])
            .args(options);
        let mut process = Running::start(command.stdout(Stdio::piped()).stderr(Stdio::null()));
        let mut number = String::new();
        BufReader::new(process.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        let display = format!(":{}", number.trim().parse::<u32>().expect("Xvfb names its display"));
        let (connection, _) = XCBConnection::connect(Some(&CString::new(display.clone()).unwrap())).unwrap();
        Self { display, connection, process: Some(process) }
    }

    /// Ends the server while the connection is still open.
    pub fn stop(&mut self) {
        self.process = None;
    }

    pub fn signal(&self, signal: rustix::process::Signal) {
        self.process.as_ref().unwrap().signal(signal);
    }

    fn root(&self) -> Window {
        self.connection.setup().roots[0].root
    }

    pub fn create_window(&self, width: u16, height: u16) -> Window {
        let (connection, class, plain) = (&self.connection, WindowClass::INPUT_OUTPUT, CreateWindowAux::new());
        let window = connection.generate_id().unwrap();
        connection.create_window(0, window, self.root(), 0, 0, width, height, 0, class, 0, &plain).unwrap();
        connection.map_window(window).unwrap().check().unwrap();
        window
    }

    pub fn resize(&self, window: Window, width: u32, height: u32) {
        let size = ConfigureWindowAux::new().width(width).height(height);
        self.connection.configure_window(window, &size).unwrap().check().unwrap();
    }

    /// The window of the program that runs on this server, once it has one.
    pub fn first_window(&self) -> Option<Window> {
        self.connection.query_tree(self.root()).unwrap().reply().unwrap().children.first().copied()
    }

    pub fn screenshot(&self, window: Window) -> Result<Picture, String> {
        let size = self.connection.get_geometry(window).unwrap().reply().map_err(|error| error.to_string())?;
        let request = self.connection.get_image(ImageFormat::Z_PIXMAP, window, 0, 0, size.width, size.height, u32::MAX);
        let image = request.unwrap().reply().map_err(|error| error.to_string())?;
        let pixels = image.data.chunks(4).map(|bgra| [bgra[2], bgra[1], bgra[0]]).collect();
        Ok(Picture { width: size.width.into(), pixels })
    }

    /// How many swapchain images the server has mapped.
    pub fn shared_images(&self) -> usize {
        let maps = fs::read_to_string(format!("/proc/{}/maps", self.process.as_ref().unwrap().0.id())).unwrap();
        maps.matches("outcode-swapchain").count()
    }
}

/// A headless compositor whose screen has the size of `vkcube`'s window.
pub struct Weston {
    _process: Running,
    folder: TempDir,
}

impl Weston {
    pub fn start() -> Self {
        let folder = tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o700)).tempdir().unwrap();
        let config = folder.path().join("weston.ini");
        fs::write(&config, "[shell]\npanel-position=none\nstartup-animation=none\n").unwrap();
        let mut command = Command::new("weston");
        command.args(["--backend=headless-backend.so", "--use-pixman", "--config"]).arg(&config);
        // `--debug` allows screenshots.
        command.args(["--width=500", "--height=500", "--socket=wayland", "--idle-time=0", "--debug"]);
        command.env("XDG_RUNTIME_DIR", folder.path()).stdout(Stdio::null()).stderr(Stdio::null());
        let weston = Self { _process: Running::start(&mut command), folder };
        eventually(|| UnixStream::connect(weston.socket()).map_err(|error| format!("Weston did not start: {error}")));
        weston
    }

    /// A value for `WAYLAND_DISPLAY`.
    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("wayland")
    }

    pub fn screenshot(&self) -> Picture {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new("weston-screenshooter");
        command.env("WAYLAND_DISPLAY", self.socket()).env_remove("WAYLAND_SOCKET").current_dir(&folder);
        stdout_of(command.env("XDG_RUNTIME_DIR", self.folder.path()).env("XDG_PICTURES_DIR", folder.path()));
        Picture::from_png(&fs::read_dir(&folder).unwrap().next().expect("a screenshot").unwrap().path())
    }
}
