layout(push_constant) uniform Layer { vec4 corner_colors[4]; };
layout(location = 0) out vec4 color;

void main() {
    color = corner_colors[gl_VertexIndex];
    gl_Position = vec4(2.0 * vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) - 1.0, 0.0, 1.0);
}
