import { Line, Mesh, type Object3D } from "three";
import { CSS2DObject } from "three/addons/renderers/CSS2DRenderer.js";

/** Takes an object out of its scene, and frees what it holds on the GPU and on the page. */
export function disposeOf(object: Object3D): void {
  object.removeFromParent();
  object.traverse((part) => {
    if (part instanceof CSS2DObject) part.element.remove();
    if (part instanceof Mesh || part instanceof Line) {
      part.geometry.dispose();
      part.material.dispose();
    }
  });
}
