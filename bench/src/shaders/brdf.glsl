const float PI = 3.14159265;

// The share of light that a surface sends to the eye: GGX, Smith's shadowing and Schlick's Fresnel term.
vec3 reflectance(vec3 normal, vec3 to_eye, vec3 to_light, vec3 albedo, float roughness, float metalness) {
    vec3 halfway = normalize(to_eye + to_light);
    float facing_light = max(dot(normal, to_light), 0.0);
    float facing_eye = max(dot(normal, to_eye), 0.001);
    float facing_halfway = max(dot(normal, halfway), 0.0);

    float alpha = roughness * roughness;
    float spread = facing_halfway * facing_halfway * (alpha * alpha - 1.0) + 1.0;
    float distribution = alpha * alpha / (PI * spread * spread);
    float k = (roughness + 1.0) * (roughness + 1.0) / 8.0;
    float visibility = 0.25 / (mix(facing_light, 1.0, k) * mix(facing_eye, 1.0, k));
    vec3 head_on = mix(vec3(0.04), albedo, metalness);
    vec3 fresnel = head_on + (1.0 - head_on) * pow(clamp(1.0 - dot(halfway, to_eye), 0.0, 1.0), 5.0);

    vec3 diffuse = (1.0 - fresnel) * (1.0 - metalness) * albedo / PI;
    return (diffuse + distribution * visibility * fresnel) * facing_light;
}

vec3 tone_map(vec3 radiance) {
    return pow(radiance / (1.0 + radiance), vec3(1.0 / 2.2));
}
