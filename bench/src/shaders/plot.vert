layout(location = 0) in vec4 position_and_size;
layout(location = 1) in vec4 vertex_color;
layout(location = 0) out vec4 color;

void main() {
    color = vertex_color;
    gl_PointSize = position_and_size.w;
    gl_Position = view_projection * vec4(position_and_size.xyz, 1.0);
}
