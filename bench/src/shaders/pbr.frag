#ifndef LIGHTS
#define LIGHTS 4
#define METALNESS 0.3
#endif
layout(constant_id = 0) const float GAIN = 1.0;
layout(set = 0, binding = 0) uniform Lights { vec4 light_positions[4]; vec4 light_colors[4]; };
layout(set = 0, binding = 1) uniform sampler2D albedo_and_roughness;
layout(location = 0) in vec3 world;
layout(location = 1) in vec2 uv;
layout(location = 2) in vec2 bump_phase;
layout(location = 0) out vec4 result;

void main() {
    vec4 material = texture(albedo_and_roughness, uv);
    vec3 albedo = material.rgb * material.rgb;
    vec3 normal = normalize(vec3(0.35 * sin(bump_phase), 1.0));
    vec3 to_eye = normalize(vec3(0.0, 0.0, 2.5) - world);
    vec3 radiance = 0.03 * albedo;
    for (int light = 0; light < LIGHTS; light++) {
        vec3 offset = light_positions[light].xyz - world;
        vec3 arriving = light_colors[light].rgb / dot(offset, offset);
        radiance += arriving * reflectance(normal, to_eye, normalize(offset), albedo, material.a, METALNESS);
    }
    result = vec4(tone_map(GAIN * radiance), 1.0);
}
