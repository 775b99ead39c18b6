const int LAMPS = 8;
layout(set = 0, binding = 0) uniform Lighting {
    mat4 clip_to_world;
    mat4 world_to_sun[2];
    vec4 eye;
    vec4 to_sun[2];
    vec4 lamp_positions[LAMPS];
    vec4 lamp_colors[LAMPS];
};
layout(set = 0, binding = 1) uniform sampler2D stored_albedo;
layout(set = 0, binding = 2) uniform sampler2D stored_normal_and_roughness;
layout(set = 0, binding = 3) uniform sampler2D stored_depth;
layout(set = 0, binding = 4) uniform sampler2DShadow first_shadow_map;
layout(set = 0, binding = 5) uniform sampler2DShadow second_shadow_map;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 result;

const float LAMP_REACH = 7.0;
const float METALNESS = 0.1;

// Four filtered comparisons soften the shadow's edge.
float sunshine(sampler2DShadow shadow_map, mat4 world_to_map, vec3 world) {
    vec3 in_map = (world_to_map * vec4(world, 1.0)).xyz * vec3(0.5, 0.5, 1.0) + vec3(0.5, 0.5, -0.001);
    return 0.25 * (textureLodOffset(shadow_map, in_map, 0.0, ivec2(-1, 0))
        + textureLodOffset(shadow_map, in_map, 0.0, ivec2(1, 0))
        + textureLodOffset(shadow_map, in_map, 0.0, ivec2(0, -1))
        + textureLodOffset(shadow_map, in_map, 0.0, ivec2(0, 1)));
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float depth = texelFetch(stored_depth, pixel, 0).r;
    if (depth == 1.0) {
        result = vec4(0.01, 0.015, 0.03, 1.0);
        return;
    }
    vec4 unprojected = clip_to_world * vec4(2.0 * uv - 1.0, depth, 1.0);
    vec3 world = unprojected.xyz / unprojected.w;
    vec3 albedo = texelFetch(stored_albedo, pixel, 0).rgb;
    vec4 surface = texelFetch(stored_normal_and_roughness, pixel, 0);
    vec3 normal = surface.xyz;
    vec3 to_eye = normalize(eye.xyz - world);

    vec3 radiance = 0.02 * albedo;
    radiance += vec3(1.5, 1.3, 1.0) * sunshine(first_shadow_map, world_to_sun[0], world)
        * reflectance(normal, to_eye, to_sun[0].xyz, albedo, surface.w, METALNESS);
    radiance += vec3(0.3, 0.4, 0.7) * sunshine(second_shadow_map, world_to_sun[1], world)
        * reflectance(normal, to_eye, to_sun[1].xyz, albedo, surface.w, METALNESS);
    for (int lamp = 0; lamp < LAMPS; lamp++) {
        vec3 offset = lamp_positions[lamp].xyz - world;
        float range = length(offset);
        if (range < LAMP_REACH) {
            vec3 arriving = lamp_colors[lamp].rgb * (1.0 - range / LAMP_REACH) / (range * range);
            radiance += arriving * reflectance(normal, to_eye, offset / range, albedo, surface.w, METALNESS);
        }
    }
    result = vec4(radiance, 1.0);
}
