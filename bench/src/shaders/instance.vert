layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 3) in vec4 place;
layout(location = 4) in vec4 tint;
layout(location = 0) out vec3 normal;
layout(location = 1) out vec3 albedo;
layout(location = 2) out vec3 world;

void main() {
    normal = vertex_normal;
    albedo = tint.rgb;
    world = place.xyz + place.w * position;
    gl_Position = view_projection * vec4(world, 1.0);
}
