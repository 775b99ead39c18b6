//! Shaders that are compiled by glslang or spirv-as as the tests run, and then run on every executor.

mod case;
mod control_flow;
mod exercise;
mod machine;
mod malformed;
mod mutate;
mod tools;

macro_rules! case_files {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            case::check_all(include_str!(concat!("cases/", stringify!($name), ".txt")));
        }
    )*};
}

case_files!(control, images, memory, numbers, refused, stages, subgroups);
