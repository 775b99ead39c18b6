// The inputs that all of the demo's shaders share. `demo/scene.rs` fills them.

layout(set = 0, binding = 0) uniform View {
    mat4 world_to_clip;
    mat4 clip_to_world;
    mat4 world_to_shadow;
    vec4 eye;
    vec4 to_sun;
    // One pixel of the target, in texture coordinates.
    vec4 pixel_size;
} view;

layout(push_constant) uniform Object {
    mat4 model_to_world;
    vec3 colour;
    float roughness;
    float metalness;
    // How much of the marble texture shows, and how often it repeats.
    float marbling;
    vec2 repeats;
} object;
