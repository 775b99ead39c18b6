layout(location = 0) in vec4 position_and_uv;
layout(location = 1) in vec4 vertex_tint;
layout(location = 0) out vec2 uv;
layout(location = 1) out vec4 tint;

void main() {
    uv = position_and_uv.zw;
    tint = vertex_tint;
    gl_Position = vec4(position_and_uv.xy, 0.0, 1.0);
}
