// Draws one square with OpenGL ES, and makes the mistake that it is told to.
// Usage: gl_square surface|object MISTAKE

#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES3/gl3.h>
#include <stdbool.h>
#include <string.h>

enum { SIZE = 64 };

static const char *VERTEX_SHADER = "#version 300 es\n"
                                   "uniform mat4 projection, view; layout(location = 0) in vec3 corner;\n"
                                   "void main() { gl_Position = projection * view * vec4(corner, 1); }";
static const char *FRAGMENT_SHADER = "#version 300 es\n"
                                     "out lowp vec4 color; void main() { color = vec4(1); }";

static const GLfloat PROJECTION[] = {1.5f, 0, 0, 0, 0, 1.5f, 0, 0, 0, 0, -1.02f, -1, 0, 0, -0.202f, 0};
static const GLfloat VIEW[] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, -3, 1};
static const GLfloat CORNERS[] = {-0.5f, -0.5f, 0, 0.5f, -0.5f, 0, 0.5f, 0.5f, 0, -0.5f, 0.5f, 0};
static const GLuint COUNTER_CLOCKWISE[] = {0, 1, 2, 2, 3, 0};
static const GLuint CLOCKWISE[] = {2, 1, 0, 0, 3, 2};

static bool make_context(void) {
    const EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RED_SIZE, 8, EGL_DEPTH_SIZE, 16, EGL_NONE};
    const EGLint size[] = {EGL_WIDTH, SIZE, EGL_HEIGHT, SIZE, EGL_NONE};
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    EGLConfig config = NULL;
    EGLint found = 0;
    if (!eglInitialize(display, NULL, NULL) || !eglChooseConfig(display, wanted, &config, 1, &found) || !found) {
        return false;
    }
    EGLSurface surface = eglCreatePbufferSurface(display, config, size);
    return eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, EGL_NO_CONTEXT, version));
}

static void attach(GLenum attachment, GLenum format) {
    GLuint renderbuffer = 0;
    glGenRenderbuffers(1, &renderbuffer);
    glBindRenderbuffer(GL_RENDERBUFFER, renderbuffer);
    glRenderbufferStorage(GL_RENDERBUFFER, format, SIZE, SIZE);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, attachment, GL_RENDERBUFFER, renderbuffer);
}

static void add_shader(GLuint program, GLenum stage, const char *source) {
    GLuint shader = glCreateShader(stage);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
}

static void upload(GLenum target, const void *bytes, GLsizeiptr size) {
    GLuint buffer = 0;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferData(target, size, bytes, GL_STATIC_DRAW);
}

static bool is(const char *argument, const char *word) { return strcmp(argument, word) == 0; }

int main(int count, char **arguments) {
    if (count != 3 || !make_context()) {
        return 1;
    }
    const char *mistake = arguments[2];
    if (is(arguments[1], "object")) {
        GLuint framebuffer = 0;
        glGenFramebuffers(1, &framebuffer);
        glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
        attach(GL_COLOR_ATTACHMENT0, GL_RGBA8);
        attach(GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT16);
    }
    GLuint program = glCreateProgram();
    add_shader(program, GL_VERTEX_SHADER, VERTEX_SHADER);
    add_shader(program, GL_FRAGMENT_SHADER, FRAGMENT_SHADER);
    glLinkProgram(program);
    glUseProgram(program);
    glUniformMatrix4fv(glGetUniformLocation(program, "projection"), 1, is(mistake, "transpose"), PROJECTION);
    glUniformMatrix4fv(glGetUniformLocation(program, "view"), 1, GL_FALSE, VIEW);
    upload(GL_ARRAY_BUFFER, CORNERS, sizeof CORNERS);
    upload(GL_ELEMENT_ARRAY_BUFFER, is(mistake, "winding") ? CLOCKWISE : COUNTER_CLOCKWISE, sizeof CLOCKWISE);
    glVertexAttribPointer(0, 3, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);

    glClearDepthf(is(mistake, "depth-clear") ? 0 : 1);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    glEnable(GL_DEPTH_TEST);
    glEnable(GL_CULL_FACE);
    glEnable(GL_SCISSOR_TEST);
    glCullFace(is(mistake, "cull-face") ? GL_FRONT : GL_BACK);
    glViewport(0, is(mistake, "viewport") ? 100 : 0, SIZE, SIZE);
    glScissor(0, 0, is(mistake, "scissor") ? 0 : SIZE, SIZE);
    const bool writes = !is(mistake, "color-mask");
    glColorMask(writes, writes, writes, writes);
    glDrawElements(GL_TRIANGLES, 6, is(mistake, "index-type") ? GL_UNSIGNED_SHORT : GL_UNSIGNED_INT, NULL);
    glFinish();
    return glGetError() != GL_NO_ERROR;
}
