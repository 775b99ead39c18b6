layout(set = 1, binding = 0) uniform sampler2D tiles;
layout(location = 0) in vec3 normal;
layout(location = 1) in vec3 albedo;
layout(location = 2) in vec3 world;
layout(location = 0) out vec4 stored_albedo;
layout(location = 1) out vec4 stored_normal_and_roughness;

void main() {
    vec4 material = texture(tiles, 0.1 * world.xz);
    stored_albedo = vec4(albedo * mix(material.rgb, vec3(1.0), 0.5), 1.0);
    stored_normal_and_roughness = vec4(normalize(normal), material.a);
}
