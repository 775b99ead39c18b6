layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 0) out vec3 normal;
layout(location = 1) out vec3 albedo;

void main() {
    normal = vertex_normal;
    albedo = mix(vec3(0.2, 0.5, 0.25), vec3(0.9, 0.8, 0.6), smoothstep(-2.0, 2.5, position.y));
    gl_Position = view_projection * vec4(position, 1.0);
}
