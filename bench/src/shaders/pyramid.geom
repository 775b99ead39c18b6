// Raises a flat-shaded pyramid on each triangle.
layout(triangles) in;
layout(triangle_strip, max_vertices = 9) out;
layout(location = 0) in vec3 vertex_normal[];
layout(location = 1) in vec3 vertex_albedo[];
layout(location = 2) in vec3 world[];
layout(location = 0) out vec3 normal;
layout(location = 1) out vec3 albedo;

void emit(vec4 position, vec3 face_normal) {
    gl_Position = position;
    normal = face_normal;
    albedo = vertex_albedo[0];
    EmitVertex();
}

void main() {
    vec3 up = normalize(vertex_normal[0] + vertex_normal[1] + vertex_normal[2]);
    vec3 apex = (world[0] + world[1] + world[2]) / 3.0 + 0.25 * distance(world[0], world[1]) * up;
    vec4 apex_clip = view_projection * vec4(apex, 1.0);
    for (int side = 0; side < 3; side++) {
        int next = (side + 1) % 3;
        vec3 face_normal = normalize(cross(world[next] - world[side], apex - world[side]));
        emit(gl_in[side].gl_Position, face_normal);
        emit(gl_in[next].gl_Position, face_normal);
        emit(apex_clip, face_normal);
        EndPrimitive();
    }
}
