layout(vertices = 4) out;
layout(push_constant) uniform View { vec3 eye; };
layout(location = 0) in vec2 corner[];
layout(location = 0) out vec2 patch_corner[];

// It depends on the edge alone, so neighbouring patches agree.
float level(int from, int to) {
    vec2 middle = 0.5 * (corner[from] + corner[to]);
    return clamp(250.0 / distance(eye, vec3(middle.x, 0.0, middle.y)), 2.0, 32.0);
}

void main() {
    patch_corner[gl_InvocationID] = corner[gl_InvocationID];
    if (gl_InvocationID == 0) {
        vec4 edges = vec4(level(0, 2), level(0, 1), level(1, 3), level(2, 3));
        gl_TessLevelOuter = float[](edges.x, edges.y, edges.z, edges.w);
        gl_TessLevelInner = float[](max(edges.y, edges.w), max(edges.x, edges.z));
    }
}
