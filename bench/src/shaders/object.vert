layout(push_constant) uniform Object { vec4 place; vec4 tint; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 0) out vec3 normal;
layout(location = 1) out vec3 albedo;

void main() {
    normal = vertex_normal;
    albedo = tint.rgb;
    gl_Position = view_projection * vec4(place.xyz + place.w * position, 1.0);
}
