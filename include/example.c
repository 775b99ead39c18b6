/* Asks Outcode about a viewport and some bounding spheres, then prints its counters.
 *
 *     cc example.c $(pkg-config --cflags --libs outcode)
 */

#include <inttypes.h>
#include <stdio.h>

#include <outcode.h>

/* A right-handed camera at the origin that sees 90 degrees, with depth from 1 to 101. Each line is a column. */
static const float PROJECTION[16] = {
    1.0f, 0.0f, 0.0f,   0.0f,  /* x */
    0.0f, 1.0f, 0.0f,   0.0f,  /* y */
    0.0f, 0.0f, -1.01f, -1.0f, /* z */
    0.0f, 0.0f, -1.01f, 0.0f,  /* 1 */
};

static void report(const VkViewport *viewport, const char *name, float x, float y, float z, float radius) {
    const float centre[3] = {x, y, z};
    switch (outcode_test_sphere(viewport, PROJECTION, OUTCODE_DEPTH_ZERO_TO_ONE, centre, radius)) {
    case OUTCODE_SPHERE_OUTSIDE:
        printf("%s: skip it\n", name);
        break;
    case OUTCODE_SPHERE_INSIDE_GUARD_BAND:
        printf("%s: no clipping\n", name);
        break;
    case OUTCODE_SPHERE_NEEDS_CLIPPING:
        printf("%s: may be clipped\n", name);
        break;
    case OUTCODE_SPHERE_INVALID:
        printf("%s: bad arguments\n", name);
        break;
    }
}

int main(void) {
    /* The negative height makes y point up. */
    const VkViewport viewport = {0.0f, 512.0f, 1024.0f, -512.0f, 0.0f, 1.0f};
    OutcodeGuardBand band;
    if (!outcode_guard_band(&viewport, &band)) {
        return 1;
    }
    printf("pixels: x %g to %g, y %g to %g\n", band.min_x, band.max_x, band.min_y, band.max_y);
    printf("normalised: x %g to %g, y %g to %g\n", band.min_x_ndc, band.max_x_ndc, band.min_y_ndc, band.max_y_ndc);

    report(&viewport, "behind the camera", 0.0f, 0.0f, 10.0f, 1.0f);
    report(&viewport, "across the right edge", 10.0f, 0.0f, -10.0f, 2.0f);
    report(&viewport, "around the camera", 0.0f, 0.0f, 0.0f, 5.0f);
    report(&viewport, "negative radius", 0.0f, 0.0f, -10.0f, -1.0f);

    /* A program that draws reads these before and after a submission. */
    for (uint32_t fate = 0; fate < outcode_fate_count(); fate++) {
        printf("%s: %" PRIu64 "\n", outcode_fate_name(fate), outcode_fate_total(fate));
    }
    return outcode_fate_total(OUTCODE_FATE_CLIPPED) == 0 ? 0 : 1;
}
