"""Draws a pygfx scene with shadows, lines and text into a PNG file, and prints the adapter that drew it."""

import sys

import numpy as np
import pygfx as gfx
from PIL import Image
from rendercanvas.offscreen import RenderCanvas

SIZE = (640, 480)


def add_solids(scene: gfx.Scene) -> None:
    """Adds a knot over a floor, and the light that casts its shadow."""
    floor = gfx.Mesh(gfx.box_geometry(12, 0.2, 12), gfx.MeshPhongMaterial(color="#b0b0b0"))
    floor.local.y = -2
    floor.receive_shadow = True
    knot = gfx.Mesh(gfx.torus_knot_geometry(1, 0.3, 128, 16), gfx.MeshStandardMaterial(color="#e05020", roughness=0.4))
    knot.cast_shadow = True
    sun = gfx.DirectionalLight(intensity=2.5, cast_shadow=True)
    sun.local.position = (4, 8, 3)
    sun.shadow.camera.width = sun.shadow.camera.height = 16
    sun.shadow.camera.depth_range = (1, 30)
    scene.add(floor, knot, sun, gfx.AmbientLight(intensity=0.4))


def add_annotations(scene: gfx.Scene) -> None:
    """Adds a green spiral and a yellow caption."""
    angles = np.linspace(0, 6 * np.pi, 200)
    spiral = np.column_stack([2.6 * np.cos(angles), angles / 8 - 1.5, 2.6 * np.sin(angles)]).astype(np.float32)
    line = gfx.Line(gfx.Geometry(positions=spiral), gfx.LineMaterial(color="#00ff00", thickness=4, aa=True))
    caption = gfx.Text(
        text="pygfx", font_size=48, screen_space=True, material=gfx.TextMaterial(color="#ffff00", aa=True)
    )
    caption.local.y = 2.5
    scene.add(line, caption)


def main(output: str) -> None:
    """Renders one frame."""
    scene = gfx.Scene()
    scene.add(gfx.Background.from_color("#102040"))
    add_solids(scene)
    add_annotations(scene)
    camera = gfx.PerspectiveCamera(50)
    camera.local.position = (0, 3, 7)
    camera.look_at((0, 0, 0))

    canvas = RenderCanvas(size=SIZE)
    renderer = gfx.WgpuRenderer(canvas)
    canvas.request_draw(lambda: renderer.render(scene, camera))
    Image.fromarray(np.asarray(canvas.draw())).convert("RGB").save(output)
    print(renderer.device.adapter.summary)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: pygfx_scene.py OUTPUT.png")
    main(sys.argv[1])
