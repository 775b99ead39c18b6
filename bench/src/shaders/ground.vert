layout(location = 0) in vec3 position;
layout(location = 0) out vec2 uv;

void main() {
    vec3 world = 24.0 * position;
    uv = world.xz / 3.0;
    gl_Position = view_projection * vec4(world, 1.0);
}
