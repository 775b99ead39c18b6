layout(quads, fractional_even_spacing, ccw) in;
layout(location = 0) in vec2 patch_corner[];
layout(location = 0) out vec3 normal;
layout(location = 1) out vec3 albedo;

void main() {
    vec2 ground = mix(
        mix(patch_corner[0], patch_corner[1], gl_TessCoord.x),
        mix(patch_corner[2], patch_corner[3], gl_TessCoord.x),
        gl_TessCoord.y);
    vec2 wave = sin(0.9 * ground);
    float height = 0.9 * wave.x * wave.y;
    vec2 slope = 0.81 * cos(0.9 * ground) * wave.yx;
    normal = vec3(-slope.x, 1.0, -slope.y);
    albedo = mix(vec3(0.15, 0.35, 0.7), vec3(0.8, 0.95, 1.0), 0.5 + 0.5 * height);
    gl_Position = view_projection * vec4(ground.x, height, ground.y, 1.0);
}
