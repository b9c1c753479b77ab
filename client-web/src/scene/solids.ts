import {
  type BufferGeometry,
  type CapsuleGeometry,
  CylinderGeometry,
  ExtrudeGeometry,
  type Material,
  Mesh,
  type Shape as Outline,
} from "three";

export function part(geometry: BufferGeometry, material: Material): Mesh {
  const mesh = new Mesh(geometry, material);
  mesh.castShadow = true;
  return mesh;
}

/** An outline's x and y become the tool's y and z. */
export function plate(outline: Outline, thickness: number): BufferGeometry {
  const geometry = new ExtrudeGeometry(outline, { depth: thickness, bevelEnabled: false });
  return geometry
    .translate(0, 0, -thickness / 2)
    .rotateX(Math.PI / 2)
    .rotateZ(Math.PI / 2);
}

export function rod(
  tipRadius: number,
  endRadius: number,
  start: number,
  end: number,
): BufferGeometry {
  return alongShaft(new CylinderGeometry(endRadius, tipRadius, end - start), start);
}

/** Lays a geometry's straight part along +z, from `start`. */
export function alongShaft(
  geometry: CapsuleGeometry | CylinderGeometry,
  start: number,
): BufferGeometry {
  return geometry.rotateX(Math.PI / 2).translate(0, 0, start + geometry.parameters.height / 2);
}
